// Snapshots: the committed state of a simulation, from which a simulation of the same
// model resumes on any layout and under any policies. Under MPI these calls are collective.
#pragma once
#include <warpkit/host/enter.inc>

#include <string>

#include <warpkit/snapshot/codecs.hpp>
#include <warpkit/warpkit.hpp>
#ifdef WARPKIT_DETAIL_INCLUDE_BODIES
#include <warpkit/snapshot/shell.ipp>
#endif

namespace warpkit {

/// In parts, every rank writes a file of its own, in a folder beside the path.
enum class Saving { one_file, in_parts };

/// Collective. Saves the state at `simulation.now()`. Throws an Error if that fails, or after
/// `finish`; an earlier file at `path` then stays whole, and the simulation can go on.
template <class... Arguments>
void save(Simulation<Arguments...>& simulation, const std::string& path,
          Saving how = Saving::one_file) {
  detail::snapshot::save(
      detail::engine_of(simulation),
      detail::snapshot::saving<detail::KernelFor<Arguments...>>(path, how == Saving::in_parts));
}

/// Collective. Takes the place of the LPs' `start`: call it after `add` and `share`, and before
/// anything runs. Throws an Error if the file is damaged or of another model.
template <class... Arguments>
void resume(Simulation<Arguments...>& simulation, const std::string& path) {
  using Kernel = detail::KernelFor<Arguments...>;
  detail::snapshot::resume(detail::engine_of(simulation), path,
                           detail::snapshot::forms_of<typename Kernel::Model>,
                           detail::snapshot::Codecs<Kernel>::readers);
}

/// Collective. Runs until `end`, and saves after each `every` of virtual time (never, if 0) and
/// when the run stops for any reason. `Options::wall_limit` applies to the whole call. Throws as
/// `run_until` and `save` do.
template <class... Arguments>
Summary run_saving(Simulation<Arguments...>& simulation,
                   typename Simulation<Arguments...>::Time end,
                   typename Simulation<Arguments...>::Time every, const std::string& path,
                   Saving how = Saving::one_file) {
  detail::Engine& engine = detail::engine_of(simulation);
  detail::snapshot::run_saving(
      engine, detail::bits_of(end), detail::stamp_of(end), detail::bits_of(every),
      detail::snapshot::saving<detail::KernelFor<Arguments...>>(path, how == Saving::in_parts));
  return engine.summary();
}

}  // namespace warpkit

#include <warpkit/host/leave.inc>
