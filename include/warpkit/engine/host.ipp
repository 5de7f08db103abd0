// The bodies for host.hpp.
#pragma once

#include <algorithm>
#include <utility>

#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/engine/host.hpp>
#include <warpkit/runtime/ordered_effects.hpp>
#include <warpkit/runtime/outputs.hpp>

namespace warpkit::detail {

void attempt(Engine& engine, FunctionRef<void()> action) { engine.session().attempt(action); }

Vector<Bytes> exchange(Engine& engine, const Bytes& mine) {
  return engine.session().network().exchange(mine);
}

Bytes combine(Engine& engine, Bytes&& mine, Merge merge) {
  Network& network = engine.session().network();
  return network.broadcast(network.funnel(std::move(mine), merge));
}

inline void require_unfinished(Engine& engine, const char* action) {
  engine.session().require_sound();
  if (engine.state().finished) throw_error("cannot ", action, "() after finish().");
}

void require_runnable(Engine& engine, std::uint64_t end) {
  require_unfinished(engine, "run");
  with_ticks(engine, end, [&]<class Ticks>(Ticks until) {
    const auto now = to_time<Ticks>(engine.state().frontier.time);
    if (until >= now) return;
    const std::string& unit = engine.summary().time_unit;
    throw_error("cannot run until time ", until, unit, ": the simulation is at time ", now, unit,
                ".");
  });
}

Output open_output(Engine& engine, const std::string& path, bool is_per_rank) {
  const Output output{engine.outputs().size() | (is_per_rank ? per_rank : 0)};
  const std::uint32_t rank = engine.layout().rank;
  attempt(engine, [&] {
    engine.outputs().add(UniquePtr<Sink>(
        new OutputFile(is_per_rank ? text(path, '.', rank) : path, is_per_rank || rank == 0)));
  });
  return output;
}

Output attach_output(Engine& engine, std::ostream& stream) {
  engine.outputs().attach(stream);
  return {engine.outputs().size() - 1};
}

std::ostream& standard_output(Engine& engine) {
  return engine.layout().rank == 0 ? engine.outputs().standard() : engine.outputs().nowhere;
}

void inject(Engine& engine, const Injection& event,
            FunctionRef<void(Kernel&, const EventHeader&)> add) {
  require_unfinished(engine, "inject");
  engine.build(true);
  const BasicEnvironment& world = engine.kernels()[0]->environment();
  const Key& frontier = engine.state().frontier;

  const auto refuse = [&](const std::string& cause) {
    std::string given;
    with_ticks(engine, event.time, [&](auto count) { given = text(count); });
    throw_error("cannot inject ", event.name, " for LP ", event.to, " at time ", given,
                world.names->time_unit, ": ", cause);
  };
  if (event.to >= world.count) refuse(text("ids end at ", world.count - 1, "."));
  Stamp time = never;
  with_ticks(engine, event.time, [&]<class Ticks>(Ticks count) {
    if (!(count < end_of_time<Ticks>)) refuse("that is not a finite time.");
    if (count < to_time<Ticks>(frontier.time))
      refuse("that is in the past; the simulation is at time " + world.spell(frontier.time) + ".");
    time = to_stamp(count);
  });
  const std::uint16_t kind = event.kinds[world.type_of(event.to)];
  if (kind == cancel_tag) refuse(world.describe(event.to) + " does not handle it.");

  // A run that stopped within a timestamp has committed events at that time: come after them.
  const bool follows = time == frontier.time && frontier.tie != 0 && frontier != after_start;
  const std::uint32_t depth = follows ? frontier.depth() + 1 : 0;
  if (depth > world.max_depth) refuse("the chain of zero-delay events at that time is too long.");
  const Key key{time, make_tie(depth, event.priority, host),
                engine.state_to_change().injected++ * one_send | kind};
  if (Kernel* kernel = engine.kernel_of(event.to)) add(*kernel, {key, event.to, 0});
}

/// Collects the output and callbacks of the LPs' `finish`.
struct FinishActions final : Actions {
  using Actions::Actions;

  void add(Effect&& effect) override { effects.add(std::move(effect)); }
  void add(Halt&& halt) override {
    if (halt.is_error) throw_error(halt.message);
  }

  Effects effects;
};

void change_lps(Engine& engine, const char* doing, Engine::VisitLp change) {
  engine.state_to_change();
  engine.session().together([&] {
    engine.for_each_lp(nullptr, [&](Kernel& kernel, LpId id) {
      try {
        change(kernel, id);
      } catch (...) {
        std::throw_with_nested(
            Error(text(kernel.environment().describe(id), ", ", doing, ": ", current_cause())));
      }
    });
    // A rollback must not coast forward from a copy of an LP as it was before.
    for (const auto& kernel : engine.kernels()) kernel->shed_checkpoints();
  });
}

void finish_lps(Engine& engine, FunctionRef<void(Kernel&, Requests)> finish) {
  require_unfinished(engine, "finish");
  engine.commit_start();
  engine.state_to_change().finished = true;
  engine.session().together([&] { engine.outputs().begin(); });
  FinishActions actions(&engine.kernels()[0]->environment());
  change_lps(engine, "finishing", [&](Kernel& kernel, LpId id) {
    const EventHeader cause{{engine.state().frontier.time, make_tie(0, 0, id), 0}, id, 0};
    finish(kernel, {&actions, &cause});
  });
  carry_out_on_all_ranks(engine.session(), actions.effects, engine.outputs());
  engine.session().together([&] { engine.outputs().flush(); });
}

const void* find_state(Engine& engine, std::size_t type, std::string_view name, LpId id) {
  engine.session().require_sound();
  if (engine.kernels().empty()) return nullptr;
  if (id >= engine.spec().count() || range_of(engine.spec().ranges, id).type != type)
    throw_error("there is no ", name, " with the id ", id, ".");
  Kernel* kernel = engine.kernel_of(id);
  return kernel != nullptr ? kernel->lp(id).state : nullptr;
}

void for_each_state(Engine& engine, std::size_t type, FunctionRef<void(LpId, const void*)> visit) {
  engine.session().require_sound();
  engine.for_each_lp(nullptr, [&](Kernel& kernel, LpId id) {
    if (kernel.environment().type_of(id) == type) visit(id, kernel.lp(id).state);
  });
}

void collect(Engine& engine, std::size_t type, FunctionRef<void(const void*)> take,
             FunctionRef<void(const void*, Bytes&)> pack, FunctionRef<void(ByteReader&)> unpack) {
  engine.commit_start();
  if (engine.layout().ranks == 1)
    return for_each_state(engine, type, [&](LpId /*id*/, const void* state) { take(state); });
  // The values cross between ranks a block at a time, so no rank needs room for them all.
  constexpr LpId block = 16384;
  const Directory& directory = engine.kernels()[0]->directory;
  for (const Range& range : engine.spec().ranges) {
    if (range.type != type) continue;
    for (LpId first = range.first, end = 0; first - range.first < range.size; first = end) {
      end = first + std::min(block, range.first + range.size - first);
      Bytes mine;
      attempt(engine, [&] {
        for (LpId id = first; id < end; ++id) {
          if (Kernel* kernel = engine.kernel_of(id)) pack(kernel->lp(id).state, mine);
        }
      });
      const Vector<Bytes> all = exchange(engine, mine);
      Vector<ByteReader> readers = readers_of(all);
      for (LpId id = first; id < end; ++id)
        unpack(readers[directory.owner(id) / engine.layout().local()]);
    }
  }
}

}  // namespace warpkit::detail
