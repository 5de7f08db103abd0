// A strategy for each LP type (Wilmarth, "POSE: Scalable General-Purpose Parallel Discrete Event
// Simulation", section 5.3). A type names one of POSE's with `using Strategy`; the others take the
// default.
#pragma once

#include <warpkit/sync/adept.hpp>
#include <warpkit/sync/batched.hpp>
#include <warpkit/sync/optimistic.hpp>
#include <warpkit/sync/speculative.hpp>

namespace warpkit::detail {

template <class Lp>
using StrategyMember = typename Lp::Strategy;

/// Passes each turn on to the rule of the LP's type.
template <class Default>
struct RuleByType {
  using PerLp = AdaptiveRule::PerLp;

  explicit RuleByType(const Setting& setting) : window(setting), adept(setting) {}

  template <class Lp>
  Grant grant(Type<Lp> type, PerLp& lp, Stamp time, const auto& bytes) {
    if constexpr (is<Lp, sync::Optimistic>) return {time, 1};
    return rule_of<Lp>().grant(type, lp, time, bytes);
  }

  template <class Lp>
  void ran(Type<Lp> type, PerLp& lp, std::size_t events) {
    rule_of<Lp>().ran(type, lp, events);
  }

  template <class Lp>
  Stamp opens(Type<Lp> type, PerLp& lp, Stamp time) {
    return rule_of<Lp>().opens(type, lp, time);
  }

  FixedWindow window;
  AdeptRule adept;

 private:
  template <class Lp, class Strategy>
  static constexpr bool is = std::same_as<mp::mp_eval_or<Default, StrategyMember, Lp>, Strategy>;

  template <class Lp>
  decltype(auto) rule_of() {
    if constexpr (is<Lp, sync::Adept>) {
      return (adept);
    } else if constexpr (is<Lp, sync::Adaptive>) {
      return static_cast<AdaptiveRule&>(adept);
    } else if constexpr (is<Lp, sync::Speculative> || is<Lp, sync::Throttled>) {
      return WindowRule<is<Lp, sync::Speculative>>{&window};
    } else {
      static_assert(is<Lp, sync::Batched> || is<Lp, sync::Optimistic>,
                    "An LP's Strategy is one of sync::Optimistic, Batched, Throttled, Speculative, "
                    "Adaptive and Adept: the others govern a whole worker.");
      return BatchedRule{};
    }
  }
};

}  // namespace warpkit::detail

namespace warpkit::sync {

/// Runs each LP type under the policy that it names as `Strategy`, or else under `Default`.
template <class Default = Adept>
class PerType {
 public:
  static constexpr Axis axis = Axis::sync;
  static constexpr std::string_view name = "sync::PerType";
  static constexpr bool parks = true;
  using PerLp = detail::AdaptiveRule::PerLp;

  explicit PerType(const Setting& setting) : rules_(setting) {}

  std::size_t execute(auto& desk, std::size_t batch) {
    rules_.window.begin(desk);
    rules_.adept.weigh(desk.uncommitted_bytes());
    const std::uint64_t before = desk.executed();
    const std::size_t done = desk.take_turns(rules_, never, detail::automatic_park_limit, batch);
    rules_.adept.count(desk.executed() - before);
    rules_.window.executed(desk.executed() - before);
    return done;
  }

  void rolled_back(PerLp& lp, Stamp straggler, Stamp latest, std::size_t events) {
    rules_.adept.rolled_back(lp, straggler, latest, events);
  }

  void advance(const Progress& progress) {
    rules_.window.advance(progress);
    rules_.adept.advance(progress);
  }

 private:
  detail::RuleByType<Default> rules_;
};

}  // namespace warpkit::sync
