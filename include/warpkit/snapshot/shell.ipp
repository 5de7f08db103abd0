// The bodies for codecs.hpp.
#pragma once

#include <warpkit/engine/host.hpp>
#include <warpkit/snapshot/loader.hpp>
#include <warpkit/snapshot/saver.hpp>
#include <warpkit/snapshot/spelling.ipp>

namespace warpkit::detail::snapshot {

void save(Engine& engine, const Saving& how) {
  engine.session().require_sound();
  if (engine.state().finished)
    throw_error("cannot save() after finish(), which may have changed the LPs.");
  engine.commit_start();
  engine.return_events();
  Saver(engine, how).save();
}

void run_saving(Engine& engine, std::uint64_t end, Stamp end_stamp, std::uint64_t every,
                const Saving& how) {
  with_ticks(engine, every, [](auto step) {
    if (!(step >= 0)) throw_error("cannot save every ", step, " units of time.");
  });
  require_runnable(engine, end);
  attempt(engine, [&] {
    engine.spec().require_serializable(true);
    if (engine.layout().rank == 0) const FileWriter trial(how.path);
  });
  const auto step_end = [&](Stamp from) {
    Stamp next = end_stamp;
    with_ticks(engine, every, [&]<class Ticks>(Ticks step) {
      const auto now = to_time<Ticks>(from);
      if (step < std::bit_cast<Ticks>(end) - now && now + step > now) next = to_stamp(now + step);
    });
    return next;
  };
  engine.run_in_steps(end_stamp, step_end, [&] { save(engine, how); });
}

void resume(Engine& engine, const std::string& path, std::span<const TypeForm> forms,
            std::span<const Read> readers) {
  engine.session().require_sound();
  engine.spec_to_change("resume");
  Loader(engine, path, forms, readers).load();
}

}  // namespace warpkit::detail::snapshot
