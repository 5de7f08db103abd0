// Both formats: what they accept, what they refuse, and what they make of damage.
#include <doctest/doctest.h>

#include "support.hpp"

namespace goal_test {

const std::string tidy =
    "num_ranks 2\nrank 0 {\na: calc 5\nb: send 64b to 1 tag 7 cpu 1 nic 2\nc: recv 8b from -1 tag "
    "-1\n"
    "b requires a\nc irequires b\n}\nrank 1 {\n}\n";

std::vector<Plan> plans_of(const std::string& bytes) {
  const Schedule schedule("test", bytes);
  std::vector<Plan> plans;
  plans.reserve(schedule.ranks());
  for (std::uint32_t rank = 0; rank < schedule.ranks(); ++rank)
    plans.push_back(schedule.read(rank));
  return plans;
}

void append(std::string& out, std::uint64_t value, std::size_t size) {
  for (std::size_t i = 0; i < size; ++i) out += static_cast<char>(value >> (8 * i));
}

std::string binary_of(const Plan& plan) {
  std::string roots;
  std::string operations;
  std::string table;
  for (std::uint32_t index = 0; index < plan.size(); ++index) {
    const Operation& each = plan[index];
    if (each.waits == 0) append(roots, index, 4);
    append(operations, each.waits, 4);
    append(operations, static_cast<unsigned>(each.kind) + 1, 1);
    append(operations, each.peer, 4);
    append(operations, each.size, 8);
    append(operations, each.tag | std::uint64_t{each.cpu} << 32U | std::uint64_t{each.nic} << 40U,
           6);
    for (const auto followers : {plan.after_end(index), plan.after_start(index)}) {
      append(operations, followers.size() | table.size() / 4 << 32U, 8);
      for (const std::uint32_t follower : followers) append(table, follower, 4);
    }
  }
  std::string out;
  append(out, plan.size() | roots.size() / 4 << 32U, 8);
  return out + roots + operations + table;
}

std::string binary_of(const std::vector<Plan>& plans) {
  std::string header;
  std::string body;
  append(header, 4223, 8);
  append(header, plans.size(), 6);
  for (const Plan& plan : plans) {
    append(header, 6 + 16 * plans.size() + body.size(), 8);
    body += binary_of(plan);
    append(header, 6 + 16 * plans.size() + body.size(), 8);
  }
  return header + body;
}

TEST_CASE("a schedule means the same however it is laid out") {
  const std::vector<Plan> plans = plans_of(tidy);
  CHECK(plans[0][1] == Operation{64, 1, 7, 1, 1, 2, Kind::send, 1, 2});
  CHECK(plans[0][2].tag == any);
  CHECK(
      plans_of("\xef\xbb\xbf// {\r\nNUM_RANKS 2 /* } */\r\nrank 1\r\n{}rank 0{b requires a // }\r\n"
               "\ta :calc 5/* *\r\n / */ b:Send 64 B to 1 nic 2 cpu 1 tag 4294967303\r\n"
               "c: recv 8b from -1 tag 18446744073709551615\r\nc irequires b}") == plans);
  CHECK(plans_of(binary_of(plans)) == plans);
}

TEST_CASE("a fault is named with its line") {
  const auto refuses = [](const std::string& from, const std::string& to, const char* cause) {
    std::string text = tidy;
    CHECK_THROWS_WITH_AS(plans_of(text.replace(text.find(from), from.size(), to)),
                         doctest::Contains(cause), warpkit::Error);
  };
  refuses("num_ranks 2", "", "test:2: expected 'num_ranks', but found 'rank'");
  refuses("num_ranks 2", "num_ranks 3", "rank 2 of 3 is missing");
  refuses("rank 1", "rank 0", "test:9: rank 0 is given twice, here and on line 2");
  refuses("rank 1", "rank 2", "test:9: '2' is out of range");
  refuses("to 1", "to 2", "test:4: rank 2 is out of range: ranks end at 1");
  refuses("to 1", "to -1", "test:4: rank -1 is out of range");
  refuses("calc 5", "calc 5.5", "test:3: expected a time in whole nanoseconds, but found '5.5'");
  refuses("calc 5", "calk 5", "test:3: expected calc, send, recv");
  refuses("cpu 1", "cpu 256", "test:4: '256' is out of range: a CPU is 255 at most");
  refuses("c:", "a:", "test:5: the label 'a' is given twice, here and on line 3");
  refuses("requires a", "requires z", "test:6: this rank has no label 'z'");
  refuses("requires a", "requires c",
          "test:7: the dependencies form a cycle: 'b' waits for 'c' waits for 'b'");
  refuses("b\n}", "b\n", "test:2: the '{' of rank 0 is never closed");
  refuses("b\n}", "b\n/* }", "test:8: this comment is never closed");

  std::string spoilt;
  append(spoilt, 2342, 8);
  CHECK_THROWS_WITH(plans_of(spoilt), doctest::Contains("spoilt"));
  CHECK_THROWS_WITH(plans_of(binary_of(plans_of(tidy)).substr(0, 99)),
                    doctest::Contains("cut short"));
}

TEST_CASE("damaged files are read or refused, and what is read can run") {
  for (const std::string& whole : {tidy, binary_of(plans_of(tidy))}) {
    warpkit::Random random(1);
    int refused = 0;
    int ran = 0;
    for (int trial = 0; trial < 3000; ++trial) {
      std::string bytes = whole;
      for (int edits = random.integer(1, 3); edits > 0; --edits) {
        const std::size_t at = random.integer(bytes.size());
        const char other = random.bernoulli(0.5) ? whole[random.integer(whole.size())]
                                                 : static_cast<char>(random());
        const std::size_t removed = random.bernoulli(0.8) ? 1 : random.integer(9U);
        bytes.replace(at, removed, random.bernoulli(0.8) ? 1 : 0, other);
      }
      try {
        plans_of(bytes);
        if (++ran < 40) finish_times(PlainModel{application(bytes)});
      } catch (const warpkit::Error& error) {
        refused += std::string_view(error.what()).starts_with("test:") ? 1 : 0;
      }
    }
    CHECK(ran > 20);
    CHECK(refused + ran == 3000);
  }
}

}  // namespace goal_test
