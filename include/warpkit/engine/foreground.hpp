// How a run ends that background events do not keep going. It goes in stages, each as far as the
// pending events show that no background event can run after the last of the others.
#pragma once

#include <algorithm>

#include <warpkit/engine/engine.hpp>
#include <warpkit/kernel/pending.hpp>
#include <warpkit/runtime/run.hpp>
#include <warpkit/runtime/session.hpp>

namespace warpkit::detail {

/// What is pending at a committed state.
struct Outlook {
  Key background = last_key;  ///< the first; nothing but a background event adds another
  Key first = last_key;       ///< of the others
  Key sure = Key::at(0);      ///< the last of the others that cannot be a timer, and so will run
  std::uint64_t alarms = 0;

  void merge(const Outlook& other) {
    background = std::min(background, other.background);
    first = std::min(first, other.first);
    sure = std::max(sure, other.sure);
    alarms |= other.alarms;
  }

  void add(Kernel& kernel, std::span<const bool> in_background) {
    kernel.pending().sweep();
    kernel.pending().purge_timers();
    kernel.pending().for_each([&](const EventHeader& event) {
      if (in_background[event.kind()]) return merge({.background = event.key});
      merge({.first = event.key, .sure = event.key.sender() == event.target ? sure : event.key});
    });
    for (const Halt& halt : kernel.halts.all()) merge({.first = halt.at, .sure = halt.at});
  }

  [[nodiscard]] Key stage_end() const {
    return std::max(background, just_after(std::max(first, sure)));
  }
};

/// Collective. `drive(stage, from)` runs one stage.
[[gnu::cold]] inline Ending run_in_stages(Engine& engine, const Run& run,
                                          FunctionRef<Ending(const Run&, const Key&)> drive) {
  Session& session = engine.session();
  const Key from = engine.state().frontier;
  // What `start` sent may still be travelling.
  Ending ending = from < after_start ? drive({after_start}, from) : Ending{from};
  while (ending.reason == StopReason::end_time && ending.frontier < run.end) {
    Outlook outlook{.alarms = run.alarms()};
    session.together([&] {
      for (const auto& kernel : engine.kernels())
        outlook.add(*kernel, engine.spec().table.in_background);
    });
    outlook = session.combine(outlook);
    if (outlook.first == last_key) return {last_key, StopReason::no_events};
    if (outlook.alarms != 0) return {ending.frontier, reason_for(outlook.alarms)};
    ending = drive({std::min(run.end, outlook.stage_end()), run.deadline, run.interrupt},
                   ending.frontier);
  }
  return ending;
}

}  // namespace warpkit::detail
