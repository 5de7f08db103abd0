#include <doctest/doctest.h>

#include <csignal>
#include <filesystem>
#include <iterator>
#include <string>

#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <warpkit/placement/graph_file.hpp>

#include "circuit/files.hpp"

namespace {

using namespace warpkit;

placement::Graph sample() {
  placement::Graph graph;
  graph.add(0, 1, 1200);
  graph.add(12, 0, 7);
  return graph;
}

placement::Graph load(const std::string& content) {
  return placement::load_graph(files::Folder().write("graph.csv", content));
}

std::string complaint(const std::string& content) {
  try {
    load(content);
  } catch (const Error& error) {
    const std::string message = error.what();
    return message.substr(message.find("graph.csv"));
  }
  return "accepted";
}

std::string utf16(const std::string& ascii, bool big) {
  std::string wide = big ? "\xFE\xFF" : "\xFF\xFE";
  for (const char each : ascii) wide += big ? std::string{'\0', each} : std::string{each, '\0'};
  return wide;
}

}  // namespace

TEST_CASE("a saved graph loads as it was") {
  const files::Folder folder;
  for (const placement::Graph& graph : {sample(), placement::Graph()}) {
    placement::save_graph(graph, folder.path("graph.csv"));
    CHECK(placement::load_graph(folder.path("graph.csv")) == graph);
  }
  CHECK(sample().lps() == 13);
}

TEST_CASE("a graph reads the same however it was saved") {
  const std::string clean = "from,to,events\n0,1,1200\n12,0,7\n";
  for (const std::string& content : std::vector<std::string>{
           "\xEF\xBB\xBF" + clean, utf16(clean, false), utf16(clean, true), "0,1,1200\r12,0,7",
           "From;To;Events\r\n0;1;1200,0\r\n;;\r\n12;0;7\r\n", "0  1 1200 # busy\n\n 12\t0\t7 \n",
           "My graph, 2nd try\n\"events\",\"note\",\"to\",\"from\"\n1200,,1,0\n7.0,x,0,12\n",
           "0e+00,1,1.000e+03\n12,0,7\n0,1,200\n"}) {
    CAPTURE(content);
    CHECK(load(content) == sample());
  }
}

TEST_CASE("a graph goes through the same decoder as every other file") {
  for (const auto& form : files::saved_forms("from,to,events\n0,1,1200\n12,0,7\n")) {
    INFO(form.first);
    CHECK(load(form.second) == sample());
  }
  CHECK(load("from;to;events\n-;-;(count)\n0;1;1\xa0"
             "200\n12;0;7\nTotal;;1207\n") == sample());
  CHECK(load("0,1,\"1,200\"\n12,0,\"1,000,000\"\n").events() == 1'001'200);
}

TEST_CASE("a wrong or ambiguous graph is refused with the line and the cause") {
  CHECK(complaint("") == "graph.csv: the file has no rows.");
  CHECK(complaint("0,1,5\n0,2,1,200\n") ==
        "graph.csv:2: the row has 4 cells, but the table has 3.");
  CHECK(complaint("0,1,5\r\n\r\n0,2\r\n").starts_with("graph.csv:3: the row has 2 cells"));
  CHECK(complaint("0;1;1.200\n").starts_with("graph.csv:1: `events` is '1.200'"));
  CHECK(complaint("0,1,5\n-1,2,5\n").starts_with("graph.csv:2: `from` is '-1'"));
  CHECK(complaint("0,4000000000,5\n").starts_with("graph.csv:1: `to` is '4000000000'"));
  CHECK(complaint("0,1,18446744073709551615\n1,0,1\n").starts_with("graph.csv:2: `events`"));
  CHECK(complaint("0,1,5\n#N/A,2,5\n").starts_with("graph.csv:2: `from` is '#n/a'"));
  CHECK(complaint("O,1,5\n1,0,5\n").starts_with("graph.csv:1: expected three whole numbers"));
  CHECK(complaint("from,to,events,to\n") == "graph.csv:1: two columns are named to.");
  CHECK_THROWS_AS(placement::load_graph(files::Folder().path("absent")), Error);
}

TEST_CASE("a graph that cannot be saved leaves the earlier file whole") {
  const files::Folder folder;
  const std::string path = folder.write("graph.csv", "0,1,1200\n12,0,7\n");
  const pid_t child = ::fork();
  if (child == 0) {
    const rlimit four_bytes{4, 4};
    ::setrlimit(RLIMIT_FSIZE, &four_bytes);
    static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
    try {
      placement::save_graph({}, path);
    } catch (const Error&) {
      ::_exit(0);
    }
    ::_exit(1);
  }
  int status = -1;
  ::waitpid(child, &status, 0);
  CHECK(status == 0);
  CHECK(placement::load_graph(path) == sample());
  const std::filesystem::directory_iterator entries(std::filesystem::path(path).parent_path());
  CHECK(std::distance(begin(entries), end(entries)) == 1);
}

TEST_CASE("a graph is saved through a symbolic link, which stays one") {
  const files::Folder folder;
  const std::string target = folder.write("target.csv", "");
  std::filesystem::create_symlink(target, folder.path("link.csv"));
  placement::save_graph(sample(), folder.path("link.csv"));
  CHECK(std::filesystem::is_symlink(folder.path("link.csv")));
  CHECK(placement::load_graph(target) == sample());
}
