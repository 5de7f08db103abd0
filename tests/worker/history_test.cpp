// What makes checkpoint::Automatic and Periodic different from Full, and what they must get right.
#include <string>

#include <doctest/doctest.h>

#include "support/script.hpp"

namespace history_test {

using namespace warpkit;

std::uint64_t copies = 0;  // the simulated transport has one thread
bool fickle = false;

struct Counted {
  Counted() = default;
  Counted(const Counted& /*other*/) { ++copies; }
  Counted(Counted&&) = default;
  Counted& operator=(const Counted& /*other*/) {
    return ++copies, *this;
  }  // NOLINT(bugprone-unhandled-self-assignment)
  Counted& operator=(Counted&&) = default;
  ~Counted() = default;
};

struct Mail {
  std::string words;
};

/// Gives its buffer away with a send, and relies on that leaving it empty.
struct Writer {
  using Events = warpkit::Events<Mail>;
  using Shared = double;  ///< the least delay

  Mail draft;
  std::uint64_t hash = 0;
  Counted counted;

  void start(auto& lp) { handle(Mail{}, lp); }
  void handle(const Mail& mail, auto& lp) {
    hash = hash * 31 + mail.words.size() + draft.words.size();  // NOLINT(bugprone-use-after-move)
    draft.words.append(20 + hash % 7, 'x');
    if (fickle && ++copies % 3 == 0) lp.random()();
    const LpId to = lp.random().integer(lp.count());
    lp.send(to, lp.shared() + lp.random().exponential(1.0), std::move(draft));
  }
};

struct Outcome {
  Summary summary;
  std::vector<std::uint64_t> hashes;
  double copies_per_event;
};

template <class... Policies>
Outcome run(double least_delay, Options options = {}) {
  options.transport = transport::Simulated{.workers = 2};
  Simulation<Writer, Policies...> simulation(options);
  simulation.share(least_delay);
  simulation.template add<Writer>(64);
  copies = 0;
  const Summary summary = simulation.run_until(300);
  return {summary, simulation.template gather<Writer>(&Writer::hash),
          static_cast<double>(copies) / static_cast<double>(summary.executed_events)};
}

TEST_CASE(
    "checkpoint::Automatic copies seldom where rollbacks are rare, and often where they are not") {
  const Outcome calm = run<>(2);
  CHECK(calm.copies_per_event < 0.15);
  CHECK(calm.summary.remote_events > 1000);
  const Outcome stormy = run<>(0);
  CHECK(stormy.copies_per_event > 2 * calm.copies_per_event);
  CHECK(stormy.summary.replayed_events > stormy.summary.undone_events);
}

TEST_CASE("checkpoint::Periodic copies at its interval") {
  CHECK(run<checkpoint::Periodic>(2, {.checkpoint_interval = 1}).copies_per_event >= 1);
  CHECK(run<checkpoint::Periodic>(2, {.checkpoint_interval = 4}).copies_per_event ==
        doctest::Approx(0.3).scale(0).epsilon(0.15));
}

TEST_CASE("coasting forward moves from what the handler gave away") {
  const auto expected = run<sync::Sequential>(0).hashes;
  CHECK(run<>(0).hashes == expected);
  CHECK(run<checkpoint::Periodic>(0).hashes == expected);
}

TEST_CASE("a handler that is not repeatable is named") {
  fickle = true;
  CHECK(
      support::mentions(support::error_of([] { run<>(0); }), "(Writer) sent or drew differently"));
  fickle = false;
}

TEST_CASE("the window finds a lookahead that it was not told") {
  const Summary summary = run<>(2).summary;
  CHECK(summary.efficiency() > 0.98);
  CHECK(summary.safe_events == 0);
}

TEST_CASE("under a promise most events run without a log") {
  const Outcome outcome = run<>(8, {.least_delay = 8});
  CHECK(outcome.summary.safe_events > outcome.summary.committed_events * 9 / 10);
  CHECK(outcome.hashes == run<sync::Sequential>(8).hashes);
}

}  // namespace history_test
