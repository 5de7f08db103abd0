// Turns a Config into the tables that the engine works from.
#pragma once

#include <array>
#include <memory>
#include <utility>
#include <vector>

#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/core/config.hpp>
#include <warpkit/core/scheduler.hpp>
#include <warpkit/core/typed_kernel.hpp>
#include <warpkit/core/window_loop.hpp>
#include <warpkit/engine/host.hpp>
#include <warpkit/kernel/holding.hpp>

namespace warpkit::detail {

template <class Config>
using KernelOf = TypedKernel<typename Config::Core>;

/// `T` is `Lp`, or an event that it handles.
template <class Model, class Lp, class T>
constexpr TypeInfo type_info_of() {
  TypeInfo info{type_name<T>(),
                std::is_trivially_copyable_v<T> ? sizeof(T) : 0,
                nullptr,
                Model::template index<Lp>,
                Elapses<Lp>,
                {},
                Model::template shared_index<Lp>};
  if constexpr (!Serializable<T>) info.no_serializer = no_serializer<T>;
  if constexpr (!std::same_as<SharedOf<Lp>, NoShared>) info.shared = type_name<SharedOf<Lp>>();
  return info;
}

template <class Model, class = typename Model::Types, class = typename Model::Kinds>
struct Tables;

template <class Model, class... L, class... K>
struct Tables<Model, mp::mp_list<L...>, mp::mp_list<K...>> {
  static constexpr std::array<TypeInfo, sizeof...(L)> lps{type_info_of<Model, L, L>()...};
  static constexpr std::array<TypeInfo, sizeof...(K)> events{
      type_info_of<Model, typename K::Lp, typename K::Event>()...};
  static constexpr ModelTable model{lps, events, Model::in_background, Model::scale,
                                    unit_of<typename Model::UserTime>};

  template <class Core>
  static constexpr std::array<std::size_t, sizeof...(L)> record_bytes{sizeof(Record<Core, L>)...};

  static constexpr std::string_view first_uncopyable() {
    std::string_view name;
    static_cast<void>(((CanBeCopied<L>::value || (name = type_name<L>(), false)) && ...));
    return name;
  }
};

/// `can_skip_log` is left false, since finding it takes the model's logs.
template <class Config>
PolicyFacts facts_of() {
  using Sync = typename Config::Sync;
  const auto name = [](std::string_view given, bool is_used) { return is_used ? given : ""; };
  return {.kernel = {Config::speculates, false, Lockstep<Sync>, Config::migrates_while_running},
          .sequential = Config::sequential,
          .is_time_warp = std::derived_from<Sync, sync::TimeWarp>,
          .in_key_order = !Parks<Sync>,
          .windows = Config::windows,
          .insists_on_windows = std::same_as<Sync, sync::Windowed>,
          .migrates_in_pauses = Config::migrates_in_pauses,
          .can_reduce_workers = Config::can_reduce_workers,
          .crosses_ranks = Config::crosses_ranks,

          .names = {Sync::name, name(Config::Checkpoint::name, Config::speculates),
                    name(Config::Gvt::name, Config::has_workers),
                    name(Config::Hold::name, Config::speculates),
                    name(Config::Cancellation::name, Config::lazy),
                    name(Config::Balance::name,
                         Config::migrates_while_running || Config::migrates_in_pauses)}};
}

template <class Typed, class Sync, class Hold>
[[gnu::cold]] UniquePtr<Kernel> make_kernel(const KernelArguments& given) {
  auto* typed = new Typed(given);
  UniquePtr<Kernel> kernel(typed);
  kernel->sync.reset(new SyncAdapter<Sync, Typed>(*typed));
  if constexpr (Typed::Config::holds)
    kernel->hold.reset(new HoldAdapter<Hold, typename Typed::Event>(*typed));
  return kernel;
}

template <class Typed>
UniquePtr<Windows> make_windows_for(const WindowArguments& given) {
  return make_windows<typename Typed::Event>(given, WindowLoop<Typed>::make);
}

template <class Chosen>
UniquePtr<Director> make_director(const BalanceLimits& limits) {
  if constexpr (std::same_as<Chosen, Governor>) {
    return make_governor(limits);
  } else {
    return UniquePtr<Director>(new Chosen(limits));
  }
}

template <class Typed>
void pack_lp(Kernel& kernel, LpId id, Packet& packet) {
  static_cast<Typed&>(kernel).with_record(id, [&](auto& lp) { pack_record(lp, packet, false); });
}

template <class Typed>
void unpack_lp(Kernel& kernel, std::size_t type, PacketReader& in) {
  Typed::Model::with_type(type, [&]<class Lp>(Type<Lp>) {
    auto record = unpack_record<Record<typename Typed::Config, Lp>>(in);
    static_cast<Typed&>(kernel)
        .template append<Lp>(record.core, [&] { return std::move(record.state); })
        .mark = record.mark;
  });
}

template <class Config>
[[gnu::cold]] Algorithms algorithms_of() {
  using Typed = KernelOf<Config>;
  using Table = Tables<typename Config::Model>;
  Algorithms all{facts_of<Config>(),
                 &Table::model,
                 sizeof(typename Typed::Event),
                 Table::template record_bytes<typename Config::Core>,
                 Config::windows ? Table::first_uncopyable() : "",
                 make_kernel<Typed, typename Config::Sync, typename Config::Hold>};
  all.policies.kernel.can_skip_log = Typed::can_skip_log;
  if constexpr (!Config::sequential) all.connect = connect_as_chosen;
  if constexpr (Config::Model::has_background) all.run_in_phases = run_in_phases;
  if constexpr (Config::has_workers) {
    all.run_workers = run_workers;
    all.make_gvt = make_gvt<typename Config::Gvt>;
  }
  if constexpr (Config::windows) {
    all.make_windows = make_windows_for<Typed>;
    all.make_director = make_governor;
  }
  if constexpr (Config::migrates_in_pauses) {
    all.make_director = make_director<typename Config::Balance::Director>;
    all.repartition = repartition;
    all.migrate = migrate_in_bulk;
  }
  if constexpr (Config::crosses_ranks) {
    all.pack_lp = pack_lp<Typed>;
    all.unpack_lp = unpack_lp<Typed>;
  }
  return all;
}

template <class Typed>
class ObserverAdapter final : public AnyObserver {
  using Observer = typename Typed::Config::Observer;
  using Probes = std::vector<typename Observer::Probe*>;

 public:
  void* address() override { return std::addressof(observer_); }

  void starting([[maybe_unused]] Engine& engine) override {
    if constexpr (requires { observer_.starting(); })
      attempt(engine, [&] { observer_.starting(); });
  }

  void stopped() override { WARPKIT_DETAIL_HOOK(observer_.stopped()); }

  [[gnu::cold]] void finished(Engine& engine) override {
    const auto exchange_all = [&](const Bytes& mine) {
      const Vector<Bytes> all = exchange(engine, mine);
      return std::vector<Bytes>(all.begin(), all.end());
    };
    if constexpr (requires(Probes all) {
                    observer_.finished(all, engine.summary(), exchange_all);
                  }) {
      attempt(engine, [&] {
        Probes probes(engine.kernels().size());
        for (std::size_t index = 0; index < probes.size(); ++index)
          probes[index] = &static_cast<Typed&>(*engine.kernels()[index]).probe;
        observer_.finished(probes, engine.summary(), exchange_all);
      });
    }
  }

 private:
  Observer observer_;
};

}  // namespace warpkit::detail
