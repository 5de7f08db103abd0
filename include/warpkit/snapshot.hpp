// Snapshots: the committed state of a simulation, from which a simulation of the same
// model resumes on any layout and under any policies. Under MPI these calls are collective.
#pragma once
#include <warpkit/host/enter.inc>

#include <algorithm>
#include <string>

#include <warpkit/snapshot/loader.hpp>
#include <warpkit/snapshot/saver.hpp>
#include <warpkit/warpkit.hpp>

namespace warpkit {

/// In parts, every rank writes a file of its own, in a folder beside the path.
enum class Saving { one_file, in_parts };

/// Saves the state at `simulation.now()`. If that fails, an earlier file at `path` stays whole and
/// the simulation can go on.
template <class... Arguments>
void save(Simulation<Arguments...>& simulation, const std::string& path,
          Saving how = Saving::one_file) {
  auto& engine = detail::Access::engine(simulation);
  engine.session.require_sound();
  if (engine.finished) throw Error("cannot save() after finish(), which may have changed the LPs.");
  engine.commit_start();
  engine.return_events();
  detail::snapshot::Saver(engine, path).save(how == Saving::in_parts);
}

/// Takes the place of the LPs' `start`: call it after `add` and `share`, and before anything runs.
template <class... Arguments>
void resume(Simulation<Arguments...>& simulation, const std::string& path) {
  auto& engine = detail::Access::engine(simulation);
  engine.session.require_sound();
  if (engine.built()) throw Error("cannot resume() once the LPs have started.");
  detail::snapshot::Loader(engine, path).load();
}

/// Runs until `end`, and saves after each `every` of virtual time (never, if 0) and when the run
/// stops for any reason. `Options::wall_limit` applies to the whole call.
template <class... Arguments>
Summary run_saving(Simulation<Arguments...>& simulation,
                   typename Simulation<Arguments...>::Time end,
                   typename Simulation<Arguments...>::Time every, const std::string& path,
                   Saving how = Saving::one_file) {
  using detail::stamp_of;
  if (!(detail::ticks(every) >= 0))
    throw Error(detail::text("cannot save every ", detail::ticks(every), " units of time."));
  detail::Access::require_runnable(simulation, end);
  auto& engine = detail::Access::engine(simulation);
  engine.session.attempt([&] {
    engine.spec.require_serializable(true);
    if (engine.layout().rank == 0) const detail::snapshot::FileWriter trial(path);
  });
  engine.build();
  const double deadline = engine.deadline();
  const Key start = engine.frontier;
  const Summary& summary = engine.summary;
  while (true) {
    const auto now = simulation.now();
    const bool last = !(every < end - now && now + every > now);
    const std::uint64_t committed = summary.committed_events;
    engine.run_until(stamp_of(last ? end : now + every), deadline, stamp_of(end) == never);
    if (summary.stop_reason == StopReason::no_events) engine.run_out(start, stamp_of(end));
    const bool over =
        last || summary.stop_reason != StopReason::end_time || engine.must_stop(deadline);
    if (over || summary.committed_events != committed) save(simulation, path, how);
    if (over) return summary;
  }
}

}  // namespace warpkit

#include <warpkit/host/leave.inc>
