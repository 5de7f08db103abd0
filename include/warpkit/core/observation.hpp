// Tells a worker's probe about the events of a window. Whether they commit is known only at the
// window's end, so they are kept until then, but only for a probe that has a hook for that.
#pragma once

#include <cstddef>
#include <cstdint>

#include <warpkit/core/execution.hpp>

namespace warpkit::detail {

template <class Typed>
class Observation {
  using Probe = typename Typed::Config::Observer::Probe;

  static constexpr bool sees_cancellations = requires(Probe & probe, const EventHeader& event) {
    probe.cancelled(event, WorkerId{});
    requires !requires { Probe::counts_anti_events; };  // of which a spoilt window sends none
  };
  static constexpr bool sees_outcomes =
      Typed::Config::watches_commits || requires(Probe & probe, const EventHeader& event) {
    probe.undone(event);
  };
  static constexpr bool sees_events =
      sees_cancellations || sees_outcomes || requires(Probe & probe, const EventHeader& event) {
    requires(
        requires { probe.executing(event); } || requires { probe.executed(event); } ||
        requires { probe.sent(event, WorkerId{}); } || requires { probe.staged(event, true); });
  };

 public:
  explicit Observation(Typed& kernel) : kernel_(&kernel) {}

  /// A probe sees nothing of a replay.
  void begin_segment(bool replays) {
    on_ = !replays;
    if constexpr (ProbeMayIgnoreEvents<typename Typed::Config>)
      on_ = on_ && kernel_->probe.sees_events();
  }

  /// The three calls below are needed only if this holds.
  [[nodiscard]] bool on() const { return sees_events && on_; }

  /// `sends` is that of the LP's SystemState.
  [[gnu::noinline]] void executing(const EventHeader& event, [[maybe_unused]] std::uint64_t sends) {
    if constexpr (sees_outcomes) executed_.push_back({event, send_count(sends)});
    cause_ = &event;
    WARPKIT_DETAIL_HOOK(kernel_->probe.executing(event));
  }

  [[gnu::noinline]] void executed([[maybe_unused]] const EventHeader& event) {
    WARPKIT_DETAIL_HOOK(kernel_->probe.executed(event));
  }

  [[gnu::noinline]] void sent([[maybe_unused]] const EventHeader& event) {
    if constexpr (sees_cancellations) sent_.push_back({event, cause_->key});
    WARPKIT_DETAIL_HOOK(kernel_->probe.sent(event, owner(event)));
    WARPKIT_DETAIL_HOOK(kernel_->probe.staged(event, kernel_->has(event.target)));
  }

  /// The window is over. Its events before `bound` are committed, and the others undone.
  void settle([[maybe_unused]] const Key& bound) {
    if (!on()) return;
    for (const Executed& each : executed_) {
      if (each.event.key < bound)
        WARPKIT_DETAIL_HOOK(kernel_->probe.committed(each.event, each.sends));
    }
    for (const Sent& each : sent_) {
      if (!(each.cause < bound))
        WARPKIT_DETAIL_HOOK(kernel_->probe.cancelled(each.event, owner(each.event)));
    }
    for (; !executed_.empty(); executed_.pop_back()) {
      const EventHeader& event = executed_.back().event;
      if (!(event.key < bound)) WARPKIT_DETAIL_HOOK(kernel_->probe.undone(event));
    }
    sent_.clear();
  }

  /// The window was spoilt at `cut`, which has undone so many of this worker's events.
  void rolled_back(const Key& cut, [[maybe_unused]] std::size_t events) {
    [[maybe_unused]] const EventHeader cause{cut, cut.sender() == host ? 0 : cut.sender(), 0};
    WARPKIT_DETAIL_HOOK(kernel_->probe.rolled_back(cause, owner(cause), events));
  }

 private:
  struct Executed {
    EventHeader event;
    std::uint64_t sends;
  };
  struct Sent {
    EventHeader event;
    Key cause;
  };

  [[nodiscard]] WorkerId owner(const EventHeader& event) const {
    return kernel_->directory.owner(event.target);
  }

  Typed* kernel_;
  bool on_ = false;
  const EventHeader* cause_ = nullptr;
  Vector<Executed> executed_;
  Vector<Sent> sent_;
};

}  // namespace warpkit::detail
