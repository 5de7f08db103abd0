// The body of `run_in_phases`. A run without an end time stops once only background events are
// left. It goes in phases, each of which ends before any background event that might follow the
// last foreground event.
#pragma once

#include <algorithm>

#include <warpkit/engine/algorithms.hpp>
#include <warpkit/engine/engine.hpp>
#include <warpkit/kernel/pending.hpp>
#include <warpkit/runtime/run.hpp>
#include <warpkit/runtime/session.hpp>

namespace warpkit::detail {

/// What is pending at a committed state.
struct PendingBounds {
  Key background = last_key;  ///< the first; nothing but a background event adds another
  Key first_foreground = last_key;
  Key last_certain = Key::at(0);  ///< of the foreground events that are not timers, and so will run
  std::uint64_t alarms = 0;

  void merge(const PendingBounds& other) {
    background = std::min(background, other.background);
    first_foreground = std::min(first_foreground, other.first_foreground);
    last_certain = std::max(last_certain, other.last_certain);
    alarms |= other.alarms;
  }

  void add(Kernel& kernel, std::span<const bool> in_background) {
    kernel.pending().sweep();
    kernel.pending().purge_timers();
    kernel.pending().for_each([&](const EventHeader& event) {
      if (in_background[event.kind()]) return merge({.background = event.key});
      merge({.first_foreground = event.key,
             .last_certain = event.key.sender() == event.target ? last_certain : event.key});
    });
    for (const Halt& halt : kernel.halts.all())
      merge({.first_foreground = halt.at, .last_certain = halt.at});
  }

  [[nodiscard]] Key phase_end() const {
    return std::max(background, just_after(std::max(first_foreground, last_certain)));
  }
};

Ending run_in_phases(Engine& engine, const Run& run,
                     FunctionRef<Ending(const Run&, const Key&)> drive) {
  Session& session = engine.session();
  const Key from = engine.state().frontier;
  // What `start` sent may still be travelling.
  Ending ending = from < after_start ? drive({after_start}, from) : Ending{from};
  while (ending.reason == StopReason::end_time && ending.frontier < run.end) {
    PendingBounds bounds{.alarms = run.alarms()};
    session.together([&] {
      for (const auto& kernel : engine.kernels())
        bounds.add(*kernel, engine.spec().table.in_background);
    });
    bounds = session.combine(bounds);
    if (bounds.first_foreground == last_key) return {last_key, StopReason::no_events};
    if (bounds.alarms != 0) return {ending.frontier, reason_for(bounds.alarms)};
    ending = drive({std::min(run.end, bounds.phase_end()), run.deadline, run.interrupt},
                   ending.frontier);
  }
  return ending;
}

}  // namespace warpkit::detail
