#include <cstdlib>
#include <cstring>
#include <deque>
#include <limits>
#include <memory>
#include <optional>
#include <queue>
#include <sstream>
#include <string>
#include <unordered_map>
#include <vector>

#include <doctest/doctest.h>

#ifdef WARPKIT_HAS_CEREAL
#include <warpkit/adapters/cereal.hpp>
#endif
#include <warpkit/check.hpp>

namespace check_test {

enum class Bug {
  none,
  undo_forgets,
  undo_rounds,
  undo_misplaces,
  throws_late,
  global,
  rand,
  prints_global,
  shared_pointer,
  raw_pointer,
  copy_forgets,
  fails
};

struct Plan {
  Bug bug;
  int* outside;
};

struct Tick {
  char small = 0;
  double wide = 0;
};

/// Every bug waits for LP 2 at time 3.
bool strikes(Bug bug, const auto& lp) {
  return lp.shared().bug == bug && lp.id() == 2 && lp.now() == 3;
}

/// Fills its padding with something new on each call.
Tick dirty_tick() {
  static int noise = 0;
  Tick tick;
  std::memset(static_cast<void*>(&tick), ++noise, sizeof(tick));
  tick.small = 1;
  tick.wide = 2;
  return tick;
}

struct Reversible {
  using Events = warpkit::Events<Tick>;
  using Shared = Plan;
  using Checkpoint = warpkit::checkpoint::Reverse;

  std::int64_t count = 0;
  double sum = 0.1;
  std::deque<int> queue{1, 2};

  void start(auto& lp) { lp.send(lp.id(), 1, Tick{}); }

  int handle(const Tick& /*tick*/, auto& lp) {
    ++count;
    if (strikes(Bug::throws_late, lp)) throw std::runtime_error("too late");
    if (strikes(Bug::undo_rounds, lp)) sum += 1e17;
    const int served = queue.front();
    queue.pop_front();
    queue.push_back(lp.random().integer(1000) + 3);
    lp.send(lp.id(), 1, Tick{});
    return served;
  }

  void undo(const Tick& /*tick*/, int served, const auto& lp) {
    if (!strikes(Bug::undo_forgets, lp)) --count;
    if (strikes(Bug::undo_rounds, lp)) sum -= 1e17;
    queue.pop_back();
    queue.insert(strikes(Bug::undo_misplaces, lp) ? queue.end() : queue.begin(), served);
  }
};

/// Its copy constructor has not kept up with its members.
struct Forgetful {
  int value = 0;
  Forgetful() = default;
  Forgetful(const Forgetful& /*other*/) {}
  Forgetful& operator=(const Forgetful&) = default;
  bool operator==(const Forgetful&) const = default;
};

class Sealed {
  std::vector<int> hidden_;
};

struct Copied {
  using Events = warpkit::Events<Tick>;
  using Shared = Plan;

  std::shared_ptr<int> owned = std::make_shared<int>(0);
  int* borrowed = nullptr;
  int seen = 0;
  Forgetful forgetful;
  Tick padded;
  Tick several[2];
  double unknown = std::numeric_limits<double>::quiet_NaN();
  std::optional<Tick> maybe;
  std::unordered_map<int, std::string> table;
  std::priority_queue<int> heap;
  std::vector<bool> bits;
  warpkit::Timer timer;
  Sealed sealed;

  void start(auto& lp) {
    borrowed = lp.shared().outside;
    lp.send(lp.id(), 1, Tick{});
  }

  void handle(const Tick& /*tick*/, auto& lp) {
    static int calls = 0;
    if (strikes(Bug::global, lp)) seen = ++calls;
    if (strikes(Bug::prints_global, lp)) lp.print(++calls);
    if (strikes(Bug::shared_pointer, lp)) ++*owned;
    if (strikes(Bug::raw_pointer, lp)) ++*borrowed;
    if (strikes(Bug::fails, lp)) lp.fail("its own error");
    if (lp.shared().bug == Bug::copy_forgets && lp.id() == 2 && lp.now() == 2) forgetful.value = 1;
    maybe = several[1] = padded = dirty_tick();
    table[lp.random().integer(50)] += "x";
    heap.push(lp.random().integer(50));
    bits.push_back(lp.random().bernoulli(0.5));
    lp.cancel(timer);
    timer = lp.set_timer(1.5, Tick{});
    lp.print(lp.id());
    lp.send(lp.id(), strikes(Bug::rand, lp) ? 1 + std::rand() : 1, dirty_tick());
  }
};

using Simulation = warpkit::Simulation<warpkit::Lps<Reversible, Copied>, warpkit::sync::Sequential>;

template <class Lp>
struct Bench {
  explicit Bench(Bug bug, const std::atomic<bool>* interrupt = nullptr)
      : simulation({.interrupt = interrupt, .output = &output}) {
    simulation.add<Lp>(4);
    simulation.share(Plan{bug, &outside});
  }

  int outside = 0;
  std::ostringstream output;
  Simulation simulation;
};

template <class Lp>
void expect(Bug bug, const std::string& words) {
  Bench<Lp> bench(bug);
  std::string message = "no error";
  try {
    warpkit::check(bench.simulation, 10);
  } catch (const warpkit::Error& error) {
    message = error.what();
  }
  CAPTURE(message);
  CHECK(message.starts_with("LP 2 (" + std::string(warpkit::detail::type_name<Lp>()) +
                            ") at time 3, handling Tick: "));
  CHECK(message.find(words) != std::string::npos);
}

#ifdef WARPKIT_HAS_CEREAL
struct Lossy {
  using Events = warpkit::Events<int>;
  std::vector<int> kept;
  int lost = 0;

  void start(auto& lp) { lp.send(lp.id(), 1.0, 7); }
  void handle(const int& value, auto& lp) { lp.send(lp.id(), 1.0, lost = value); }
  void serialize(auto& archive) { archive(kept); }
};

TEST_CASE("the checker names the member that a serializer leaves out") {
  warpkit::Simulation<Lossy, warpkit::sync::Sequential> simulation;
  simulation.add<Lossy>(1);
  CHECK_THROWS_WITH(warpkit::check(simulation, 5.0),
                    doctest::Contains("serializing the LP loses member 2 (int)"));
}
#endif

TEST_CASE("the checker names the member that an undo gets wrong") {
  expect<Reversible>(Bug::undo_forgets, "undo is wrong: it does not restore member 1 (long");
  expect<Reversible>(Bug::undo_rounds, "does not restore member 2 (double) at byte offset 8");
  expect<Reversible>(Bug::undo_misplaces, "does not restore member 3 (deque<int");
  expect<Reversible>(Bug::throws_late, "and then threw");
}

TEST_CASE("the checker finds a handler that is not repeatable") {
  expect<Copied>(Bug::global,
                 "not repeatable: run again, it differs in member 3 (int) at byte offset 24");
  expect<Copied>(Bug::rand, "not repeatable: run again, it sends");
  expect<Copied>(Bug::prints_global, "not repeatable: run again, it sends, prints");
}

TEST_CASE("the checker finds a copy that is shallow or incomplete") {
  expect<Copied>(Bug::shared_pointer,
                 "shallow: the handler changed what is pointed to by member 1");
  expect<Copied>(Bug::raw_pointer, "shallow: the handler changed what is pointed to by member 2");
  expect<Copied>(Bug::copy_forgets, "a copy of the LP differs from it in member 4 (Forgetful)");
}

TEST_CASE("a model's own error comes through the checker") {
  expect<Copied>(Bug::fails, "its own error");
}

TEST_CASE("a sound model passes, whatever its padding holds, and runs as it would unchecked") {
  Bench<Copied> checked(Bug::none);
  Bench<Copied> plain(Bug::none);
  const warpkit::CheckResult result = warpkit::check(checked.simulation, 40);
  CHECK(result.summary.committed_events == 4 * 39);
  CHECK(result.summary.committed_events == plain.simulation.run_until(40).committed_events);
  CHECK(checked.output.str() == plain.output.str());
  const auto table = [](const Copied& lp) { return lp.table; };
  CHECK((checked.simulation.gather<Copied>(table) == plain.simulation.gather<Copied>(table)));
  CHECK((result.not_compared == std::vector<std::string>{"Sealed"}));

  Bench<Reversible> reversible(Bug::none);
  CHECK(warpkit::check(reversible.simulation, 40).summary.time == 40);
}

TEST_CASE("an interrupted check executes nothing unchecked, and can go on") {
  std::atomic<bool> interrupt = true;
  Bench<Reversible> bench(Bug::none, &interrupt);
  const warpkit::Summary cut = warpkit::check(bench.simulation, 10).summary;
  CHECK(cut.stop_reason == warpkit::StopReason::interrupted);
  CHECK(cut.committed_events == 0);
  interrupt = false;
  CHECK(warpkit::check(bench.simulation, 10).summary.committed_events == 4 * 9);
}

TEST_CASE("a type's own equality overrules its members") {
  struct Stack {
    int size;
    std::array<int, 4> slots;
    bool operator==(const Stack& other) const {
      return size == other.size &&
             std::equal(slots.begin(), slots.begin() + size, other.slots.begin());
    }
  };
  std::vector<std::string> opaque;
  const auto difference = [&](const Stack& a, const Stack& b) {
    warpkit::detail::Image first(opaque);
    warpkit::detail::Image second(opaque);
    first.take(a);
    second.take(b);
    return first.difference(second).value_or("none");
  };
  CHECK(difference({2, {1, 2, 3}}, {2, {1, 2, 9}}) == "none");
  CHECK(difference({2, {1, 2, 3}}, {2, {1, 9, 3}}).ends_with("at byte offset 8"));
}

TEST_CASE("structs that a structured binding would refuse are not taken apart") {
  using warpkit::detail::members::count;
  struct Derived : Tick {
    int more;
  };
  struct Overlaid {
    int tag;
    union {
      int whole;
      float real;
    };
  };
  struct Referring {
    int first;
    int& second;
  };
  CHECK(count<Copied>() == 13);
  CHECK(count<Derived>() == 0);
  CHECK(count<Overlaid>() == 0);
  CHECK(count<Referring>() == 0);
}

}  // namespace check_test
