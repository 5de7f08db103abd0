#include "torus/trace.hpp"

#include <doctest/doctest.h>

#include <sstream>
#include <string>

#include "../circuit/files.hpp"
#include "common/text_file.hpp"

namespace {

std::string with_header(const char* rows) {
  return std::string("task,node,duration,sends,waits\n") + rows;
}

/// Each task as "node/waits/duration", then its messages as ">task:bytes@offset".
std::string structure(const std::string& text) {
  std::ostringstream out;
  for (const auto& task : torus::read_trace(example::TextFile("t.csv", text), 8).tasks) {
    out << task.node << '/' << task.waits << '/' << task.duration.count();
    for (const auto& send : task.sends)
      out << '>' << send.task << ':' << send.bytes << '@' << send.offset.count();
    out << ' ';
  }
  return out.str();
}

std::string error_in(const std::string& text) {
  return files::error_of([&] { structure(text); });
}

std::string row_error(const char* rows) { return error_in(with_header(rows)); }

}  // namespace

TEST_CASE("a trace reads the same however it was saved") {
  const std::string clean = with_header("a,0,10.5,m:64@2.25 n:8,\nb,7,1e3,,m n\nc,1,0,,m\n");
  const std::string expected = "0/0/10500>1:64@2250>1:8@10500>2:64@2250 7/2/1000000 1/1/0 ";
  CHECK(structure(clean) == expected);
  for (const auto& form : files::saved_forms(clean)) {
    INFO(form.first);
    CHECK(structure(form.second) == expected);
  }
  const std::string semicolons = files::replaced(clean, ",", ";");
  CHECK(structure(semicolons) == expected);
  CHECK(structure(files::replaced(semicolons, ".", ",")) == expected);
  CHECK(structure(files::replaced(clean, ",", "\t")) == expected);
  CHECK(structure("sep=;\nRun 4, on eight nodes;;;;\n;;;;\n" + semicolons + ";;;;\n") == expected);
  CHECK(structure("Waits,Note,Node,Task,Duration,Sends\n"
                  ",\"say \"\"hi\"\", twice\",0,a,\"10,5\",\"m:64@2,25 n:8\"\n"
                  "M N,,7.0,b,1000\nm,,1,c,0,,\n") == expected);
}

TEST_CASE("a mark before three digits is a decimal mark only if the file shows that it is") {
  const std::string header = "task;node;duration;sends;waits\n";
  CHECK(structure(header + "a;0;1,500\nb;0;2,5\n") == "0/0/1500 0/0/2500 ");
  CHECK(structure(with_header("a,0,1.500\n")) == "0/0/1500 ");
  CHECK(error_in(header + "a;0;1,500\n").starts_with("t.csv:2: the duration '1,500' is ambiguous"));
  CHECK(error_in(header + "a;0;2,5\nb;0;1.500\n")
            .starts_with("t.csv:3: the duration '1.500' is ambiguous"));
  CHECK(row_error("a,0,1,m:4.000\nb,0,1,,m\n")
            .starts_with("t.csv:2: the size '4.000' must be a whole"));
}

TEST_CASE("thousands separators are read where the file leaves no doubt") {
  const std::string header = "task;node;duration;sends;waits\n";
  for (const char* rows : {"a;0;1,000\nb;0;5,000.25\n", "a;0;1.000\nb;0;5.000,25\n",
                           "a;0;1 000\nb;0;5\302\240000,25\n", "a;0;1'000\nb;0;5\240000.25\n",
                           "a;0;\357\274\221000\nb;0;5000.25\n"}) {
    INFO(rows);
    CHECK(structure(header + rows) == "0/0/1000000 0/0/5000250 ");
  }
  CHECK(structure(header + "a;0;1;m:1,048,576 n:4,096\nb;0;1;;m n\n") ==
        "0/0/1000>1:1048576@1000>1:4096@1000 0/2/1000 ");
  CHECK(error_in(header + "a;0;5.000,25;m:1@1.500\nb;0;1;;m\n")
            .starts_with("t.csv:2: the offset '1.500' is ambiguous"));
  CHECK(error_in(header + "a;0;12,34,5\n").starts_with("t.csv:2: the duration '12,34,5' is not a"));
}

TEST_CASE("units, totals, rules and cells of several lines change no task") {
  const std::string expected = "0/0/2000>1:8@2000>1:9@2000 1/2/3000 ";
  for (const std::string& table :
       {with_header(",-,ns,,\na,0,2,m:8 n:9\nb,1,3,,m n\nTotal,,5\n"),
        with_header("\"a\n# more\",0,2,\"m:8\n\nn:9\"\nb,1,3,,m n\n"),
        std::string(
            "task,node,\"Duration\n(ns)\",sends [bytes],waits\na,0,2,m:8 n:9\nb,1,3,,m n\n"),
        std::string("|task|node|duration|sends|waits|\n|---|--:|--:|---|---|\n|a|0|2|m:8 "
                    "n:9||\n|b|1|3||m n|\n")}) {
    INFO(table);
    CHECK(structure(table) == expected);
  }
  CHECK(row_error(",,ms\na,0,1\n") ==
        "t.csv:2: the column 'duration' is in 'ms', but must be in ns");
  CHECK(error_in("task,node,duration (s),sends,waits\n")
            .starts_with("t.csv:1: the column 'duration' is in 's'"));
  CHECK(row_error("a,none,n/a\nb,0,1\n").starts_with("t.csv:2: the node 'none' is not a number"));
  CHECK(row_error("\"a,0,1\n\"b,0,1\n") == "t.csv:2: a quote is not closed on its line");
  CHECK(row_error("\"a\nb\",0,1\nc,9,1\n") == "t.csv:4: the node '9' is outside 0 to 7");
  CHECK(row_error("a,0,1\n#REF!,0,1\n").starts_with("t.csv:3: '#REF!,0,1' starts with a spread"));
}

TEST_CASE("a wrong table is refused with its file, line and cause") {
  CHECK(error_in("\na,0,1,,\n") ==
        "t.csv:2: expected a header row such as 'task,node,duration,sends,waits'");
  CHECK(error_in("task,node,sends,waits\n") ==
        "t.csv:1: the header needs one column 'duration', but has 0");
  CHECK(error_in("a,0,1,,\n" + with_header("b,0,1\n"))
            .starts_with("t.csv:1: a row above the header"));
  CHECK(row_error("") == "t.csv: the trace has no task");
  CHECK(row_error("a,0,1,,,x\n").starts_with("t.csv:2: 6 cells, but the header has 5"));
  CHECK(row_error("a,0,\"1\n") == "t.csv:2: a quote is not closed on its line");
  CHECK(row_error("a,1,2\nb,1,3\nTotal,2,5\n")
            .starts_with("t.csv:4: this looks like a row of totals"));
  CHECK(row_error("a,0\n") == "t.csv:2: the duration is missing");
  CHECK(row_error("a,0,5ns\n").starts_with("t.csv:2: the duration '5ns' is not a number"));
  CHECK(row_error("a,0,nan\n").starts_with("t.csv:2: the duration 'nan' is not a number"));
  CHECK(row_error("a,0,-1\n").starts_with("t.csv:2: the duration '-1' is outside 0 to"));
  CHECK(row_error("a,0,1e999\n").starts_with("t.csv:2: the duration '1e999' is outside 0 to"));
}

TEST_CASE("a trace that cannot run is refused with its file, line and cause") {
  CHECK(row_error("a,8,1\n") == "t.csv:2: the node '8' is outside 0 to 7");
  CHECK(row_error("a,0,1\na,1,1\n") == "t.csv:3: task 'a' is defined twice, here and on line 2");
  CHECK(row_error("a,0,1,m:1\nb,0,1,m:1\n") ==
        "t.csv:3: message 'm' is sent twice, here and on line 2");
  CHECK(row_error("a,0,1,,m\n") == "t.csv:2: message 'm' is never sent");
  CHECK(row_error("a,0,1,m:1\n").starts_with("t.csv:2: no task waits for message 'm'"));
  CHECK(row_error("a,0,1,5\n").starts_with("t.csv:2: expected message:bytes"));
  CHECK(row_error("a,0,1,m:1@2\n") == "t.csv:2: message 'm' is sent after its task has ended");
  CHECK(row_error("a,0,1,m:2e9\n") == "t.csv:2: the size '2e9' is outside 0 to 1073741824");
  CHECK(row_error("a,0,9e13\nb,0,9e13\n")
            .starts_with("t.csv:3: the durations add up to over the limit"));
  CHECK(row_error("a,0,1,p:1\nb,0,1,q:1,p r\nc,0,1,r:1,q\nd,0,1,,r\n") ==
        "t.csv:3: tasks wait for each other: 'b' <- 'c' <- 'b'");
}
