#include <atomic>
#include <deque>
#include <map>
#include <queue>
#include <string>
#include <thread>
#include <vector>

#include <doctest/doctest.h>
#include <sys/wait.h>
#include <unistd.h>

#include <warpkit/storage/heap_weight.hpp>

#include "support/sanitizers.hpp"

namespace heap_weight_test {

using warpkit::detail::HeapWeight;
using Block = std::vector<char>;

struct Tree {
  Block leaf;
  std::vector<Tree> branches;
};

struct Declared {
  Block block = Block(1000);
  [[nodiscard]] static std::size_t heap_bytes() { return 7; }
};

class Private {
  Block block_ = Block(100000);
};

/// In whole blocks of 100,000 bytes.
std::size_t blocks(const auto& value) {
  const HeapWeight weight = HeapWeight::of(value);
  CHECK(!weight.hidden);
  return weight.bytes / 100000;
}

// This precedes every other measurement, so that each child makes the first of its process. It
// matters where malloc is replaced, as under AddressSanitizer.
TEST_CASE("two threads can make the first measurement at once") {
  for (int trial = 0; trial < 400; ++trial) {
    const pid_t child = ::fork();
    if (child == 0) {
      std::atomic<int> ready = 0;
      const auto measure = [&] {
        for (++ready; ready < 2;) std::this_thread::yield();
        warpkit::detail::HiddenWeight().measure([] {});
      };
      std::thread other(measure);
      measure();
      other.join();
      ::_exit(0);
    }
    int status = -1;
    REQUIRE(::waitpid(child, &status, 0) == child);
    REQUIRE(status == 0);
  }
}

TEST_CASE("containers, vocabulary types and plain structs are walked") {
  const Block block(100000);
  CHECK(blocks(block) == 1);
  CHECK(blocks(std::string(200000, 'x')) == 2);
  CHECK(blocks(std::vector<bool>(1000000)) == 1);
  CHECK(blocks(std::deque<Block>(3, block)) == 3);
  CHECK(blocks(std::map<int, Block>{{1, block}, {2, block}}) == 2);
  CHECK(blocks(std::queue<Block>(std::deque<Block>(2, block))) == 2);
  CHECK(blocks(std::tuple(std::optional(block), std::variant<int, Block>(block),
                          std::array{block, block})) == 4);
  CHECK(blocks(Tree{block, {Tree{block, {}}, Tree{block, {}}}}) == 3);
  CHECK(blocks(std::make_shared<Block>(block)) == 0);
  CHECK(HeapWeight::of(std::string("short")).bytes == 0);
  CHECK(HeapWeight::of(std::pair<Declared, Declared>()).bytes == 14);
}

TEST_CASE("what a class hides is measured") {
  CHECK(HeapWeight::of(Private{}).hidden);
  // A sanitizer's allocator does not say.
  CHECK(warpkit::detail::CopyWeigher<Private>().weigh(Private{}) / 100000 ==
        (support::sanitized ? 0 : 1));
}

struct Changeable {
  std::vector<char> bytes;
  std::size_t heap_bytes() {
    return bytes.size();
  }  // NOLINT(readability-make-member-function-const)
};

TEST_CASE("a member that cannot be asked is walked, and one that is a reference weighs nothing") {
  struct Holder {
    Changeable part;
  };
  CHECK(warpkit::detail::HeapWeight::of(Holder{{std::vector<char>(1000)}}).bytes >= 1000);

  struct Borrower {
    const std::vector<char>& table;
    std::string name;
  };
  const std::vector<char> table(1000);
  CHECK(warpkit::detail::HeapWeight::of(Borrower{table, ""}).bytes == 0);
}

}  // namespace heap_weight_test
