// LPs and events that own memory, and do not say so.
#include <vector>

#include <doctest/doctest.h>

#include <warpkit/warpkit.hpp>

#include "support/sanitizers.hpp"

namespace heap_test {

using namespace warpkit;

constexpr std::size_t budget = std::size_t{8} << 20U;
std::size_t allocated = 0;  // the simulated transport has one thread
std::size_t most_allocated = 0;

template <class T>
struct Counting {
  using value_type = T;
  static T* allocate(std::size_t count) {
    most_allocated = std::max(most_allocated, allocated += count);
    return std::allocator<T>().allocate(count);
  }
  static void deallocate(T* data, std::size_t count) {
    allocated -= count;
    std::allocator<T>().deallocate(data, count);
  }
  bool operator==(const Counting&) const = default;
};
using Block = std::vector<char, Counting<char>>;

struct Tick {};
struct Crate {
  Block goods;
};

struct Sizes {
  std::size_t state = 0;
  std::size_t crate = 0;
};

/// The second half of the LPs, on the fast worker, send crates to the first.
struct Depot {
  using Events = warpkit::Events<Tick, Crate>;
  using Shared = Sizes;
  Block stock;

  void start(auto& lp) {
    stock.resize(lp.shared().state);
    lp.send(lp.id(), 1.0, Tick{});
  }
  void handle(const Crate& /*crate*/, auto& /*lp*/) {}
  void handle(const Tick& tick, auto& lp) {
    lp.send(lp.id(), lp.random().exponential(1.0), tick);
    if (lp.id() >= 8 && lp.shared().crate > 0)
      lp.send(lp.id() - 8, 1.0, Crate{Block(lp.shared().crate)});
  }
};

template <class Checkpoint>
void check_bounded() {
  for (const Sizes sizes : {Sizes{.state = 50000}, Sizes{.crate = 50000}}) {
    CAPTURE(sizes.crate);
    most_allocated = 0;
    Simulation<Depot, sync::Optimistic, Checkpoint> simulation(
        {.transport = transport::Simulated{.workers = 2, .threads = 2, .slowdown = {1000}},
         .memory = budget});
    simulation.share(sizes);
    simulation.template add<Depot>(16);
    simulation.run_until(support::sanitized ? 60 : 400);
    CHECK(most_allocated <= budget + 16 * sizes.state);
    const bool copies_little = sizes.crate == 0 && std::same_as<Checkpoint, checkpoint::Automatic>;
    CHECK((most_allocated > budget / 2 || copies_little));  // so the budget is what stopped it
  }
}

TEST_CASE("the budget sees the vectors in LPs and in events") {
  check_bounded<checkpoint::Automatic>();
  check_bounded<checkpoint::Full>();
}

/// Nothing can look inside it.
class Sealed {
 public:
  explicit Sealed(std::size_t size = 0) : bytes_(size) {}

 private:
  std::vector<char> bytes_;
};

struct Sink {
  using Events = warpkit::Events<Sealed>;

  void start(auto& lp) {
    for (int i = 0; i < 4; ++i) lp.send(lp.id(), 1, Sealed(4U << 20U));
    for (int i = 0; i < 2000; ++i) lp.send(lp.id(), 2 + i, Sealed(8));
  }
  void handle(const Sealed& /*event*/, auto& /*lp*/) {}
};

TEST_CASE("a guess from a few large events does not end a run that fits") {
  warpkit::Simulation<Sink, warpkit::sync::Sequential> simulation({.memory = 64U << 20U});
  simulation.add<Sink>(1);
  simulation.run_until(2);
  CHECK(simulation.run().committed_events == 2004);
}

}  // namespace heap_test
