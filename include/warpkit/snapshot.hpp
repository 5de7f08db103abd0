// Snapshots: the committed state of a simulation in one file, from which a simulation of the same
// model resumes on any layout and under any policies. Under MPI these calls are collective.
#pragma once

#include <algorithm>
#include <string>

#include <warpkit/simulation.hpp>
#include <warpkit/snapshot/loader.hpp>
#include <warpkit/snapshot/saver.hpp>

namespace warpkit {

/// Saves the state at `simulation.now()`. If that fails, an earlier file at `path` stays whole and
/// the simulation can go on.
template <class... Arguments>
void save(Simulation<Arguments...>& simulation, const std::string& path) {
  auto& engine = detail::Access::engine(simulation);
  engine.session.require_sound();
  if (engine.finished) throw Error("cannot save() after finish(), which may have changed the LPs.");
  if (engine.frontier < detail::after_start) engine.run_until(0);
  detail::snapshot::Saver(engine).save(path);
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
                   typename Simulation<Arguments...>::Time every, const std::string& path) {
  if (!(every >= 0)) throw Error(detail::text("cannot save every ", every, " units of time."));
  detail::Access::require_runnable(simulation, end);
  auto& engine = detail::Access::engine(simulation);
  engine.session.attempt([&] {
    engine.blueprint.require_serializable(true);
    if (engine.layout().rank == 0) const detail::snapshot::FileWriter trial(path);
  });
  engine.build();
  const double deadline = engine.deadline();
  while (true) {
    const auto now = simulation.now();
    const bool last = !(every < end - now && now + every > now);

    engine.run_until(detail::to_stamp(last ? end : now + every), deadline);
    if (engine.summary.stop_reason == StopReason::no_events && !last)
      engine.run_out(detail::to_stamp(end));
    save(simulation, path);
    if (last || engine.summary.stop_reason != StopReason::end_time) return engine.summary;
  }
}

}  // namespace warpkit
