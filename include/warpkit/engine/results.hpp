// Reading the LPs between runs, and finishing them.
#pragma once

#include <algorithm>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <warpkit/engine/engine.hpp>
#include <warpkit/runtime/ordered_effects.hpp>

namespace warpkit::detail {

/// Collective. Gives `take` what `map` returns for every LP of a type, in id order, on every rank.
/// The values cross between ranks a block at a time, so no rank needs room for them all.
template <class Lp, class Engine, class Map, class Take>
void collect(Engine& engine, Map& map, const Take& take) {
  using Value = std::remove_cvref_t<std::invoke_result_t<Map&, const Lp&>>;
  constexpr LpId block = 16384;
  engine.commit_start();
  const auto value_of = [&](auto& kernel, LpId id) -> Value {
    return std::invoke(map, std::as_const(kernel.lp_table.template record<Lp>(id).state));
  };
  for (const Range& range : engine.spec.ranges()) {
    if (range.type != Engine::Model::template index<Lp>) continue;
    for (LpId first = range.first, end = 0; first - range.first < range.size; first = end) {
      end = first + std::min(block, range.first + range.size - first);
      if (engine.layout().ranks == 1) {
        for (LpId id = first; id < end; ++id) take(value_of(*engine.kernel_of(id), id));
        continue;
      }
      Bytes mine;
      engine.session.attempt([&] {
        for (LpId id = first; id < end; ++id) {
          if (auto* kernel = engine.kernel_of(id)) put(mine, value_of(*kernel, id));
        }
      });
      const std::vector<Bytes> all = engine.session.network().exchange(mine);
      std::vector<ByteReader> readers;
      readers.reserve(all.size());
      for (const Bytes& bytes : all) readers.emplace_back(bytes.view());
      for (LpId id = first; id < end; ++id) {
        take(get<Value>(readers[engine.owner(id) / engine.layout().local()]));
      }
    }
  }
}

/// Calls `visit(id, lp)` for this process's LPs of a type, in id order.
template <class Lp, class Engine>
void visit_local(Engine& engine, const auto& visit) {
  engine.for_each_local_lp([&]<class Each>(Type<Each>, std::size_t /*range*/, LpId id) {
    if constexpr (std::same_as<Each, Lp>)
      visit(id, std::as_const(engine.kernel_of(id)->lp_table.template record<Lp>(id).state));
  });
}

/// The host of `finish`: output and callbacks, but no more events.
template <class TheModel>
struct FinishHost {
  using Model = TheModel;
  static constexpr bool muted = false;

  const Environment<Model>* world;
  std::vector<Effect>* effects;
  EventHeader cause;

  [[nodiscard]] const Environment<Model>& environment() const { return *world; }
  void write(Output output, std::string text) const {
    effects->push_back({cause, output.index, std::move(text)});
  }
  void call(std::function<void()> callback) const {
    effects->push_back({.cause = cause, .callback = std::move(callback)});
  }
  void halt(const Key& /*at*/) const {}
  [[noreturn]] void fail(const std::string& message) const { throw Error(message); }

  template <class E>
  void post(const Key& /*key*/, LpId /*target*/, const E& /*event*/) const {
    static_assert(sizeof(E) == 0,
                  "`finish` cannot send events or cancel timers: the simulation is over.");
  }
};

/// Collective. Calls the `finish` of each LP that has one, and carries out their effects in id
/// order.
template <class Engine>
[[gnu::cold]] void finish_all(Engine& engine) {
  using Host = FinishHost<typename Engine::Model>;
  std::vector<Effect> effects;
  const auto finish = [&]<class Lp>(Type<Lp>, auto& kernel, LpId id) {
    auto& record = kernel.lp_table.template record<Lp>(id);
    const EventHeader cause{{engine.frontier.time, make_tie(0, 0, id), 0}, id, 0};
    Context<Lp, Host> context({&kernel.lp_table.world(), &effects, cause}, record.core, id,
                              cause.key);
    static_assert(
        requires { record.state.finish(context); } || !MeansToFinish<Lp>,
        "`finish` is public and takes just the context: `void finish(auto& lp)`. Rename a member "
        "that is meant for something else.");
    try {
      WARPKIT_DETAIL_HOOK(record.state.finish(context));
    } catch (...) {
      std::throw_with_nested(
          Error(text(kernel.lp_table.world().describe(id), ", finishing: ", current_cause())));
    }
  };
  engine.session.together([&] {
    engine.outputs.begin();
    engine.for_each_local_lp([&](auto type, std::size_t /*range*/, LpId id) {
      finish(type, *engine.kernel_of(id), id);
    });
  });
  carry_out_on_all_ranks(engine.session, std::move(effects), engine.outputs);
  engine.session.together([&] { engine.outputs.flush(); });
}

}  // namespace warpkit::detail
