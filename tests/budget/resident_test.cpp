// The budget against the process's real resident memory. A sanitizer's own memory would swamp that,
// so there the same runs are small and check only their results and the engine's own account.
#include <doctest/doctest.h>
#include <sys/resource.h>

#include <warpkit/warpkit.hpp>

#include "common/digest.hpp"
#include "common/grain.hpp"
#include "support/sanitizers.hpp"

namespace {

using support::sanitized;

constexpr std::size_t mebibyte = std::size_t{1} << 20U;
constexpr std::size_t budget = (sanitized ? 4 : 64) * mebibyte;
constexpr std::size_t allowance = 16 * mebibyte;  // stated in docs/memory.md
constexpr warpkit::LpId lps = 64;

struct Rules {
  example::Grain slow;  ///< what an event costs the first half of the LPs
  bool pipeline;        ///< the second half produces for the first; else all tick alone
};

struct Tick {
  bool product;
};

struct Lp {
  using Events = warpkit::Events<Tick>;
  using Shared = Rules;

  example::Digest digest;
  std::array<std::uint64_t, 64> ballast{};

  void start(auto& lp) {
    if (lp.id() >= lps / 2 || !lp.shared().pipeline) lp.send(lp.id(), 1, Tick{false});
  }

  void handle(const Tick& tick, auto& lp) {
    digest.fold(lp);
    if (lp.id() < lps / 2) lp.shared().slow.spend(lp);
    if (tick.product) return;
    lp.send(lp.id(), lp.random().exponential(1.0), tick);
    if (lp.shared().pipeline) lp.send(lp.id() - lps / 2, 1, Tick{true});
  }
};

template <class... Policies>
std::pair<std::uint64_t, warpkit::Summary> run(const Rules& rules) {
  warpkit::Simulation<Lp, Policies...> simulation({.threads = 2, .memory = budget});
  simulation.share(rules);
  simulation.template add<Lp>(lps);
  const warpkit::Summary summary = simulation.run_until(sanitized ? 400 : 6000);
  return {example::total_digest<Lp>(simulation), summary};
}

TEST_CASE("sync::Optimistic with one worker a hundred times slower stays within its budget") {
  for (const bool pipeline : {false, true}) {
    CAPTURE(pipeline);
    const auto [digest, summary] = run<warpkit::sync::Optimistic, warpkit::checkpoint::Full>(
        {example::Grain(10'000), pipeline});
    CHECK(digest == run<warpkit::sync::Sequential>({example::Grain(0), pipeline}).first);
    CHECK(summary.peak_bytes <= budget);
    if (sanitized) continue;
    CHECK(summary.peak_bytes > budget / 2);  // so the budget is what stopped it
    rusage usage{};
    ::getrusage(RUSAGE_SELF, &usage);
    CHECK(static_cast<std::size_t>(usage.ru_maxrss) * 1024 <= budget + allowance);
  }
}

}  // namespace
