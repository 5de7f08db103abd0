// The entry point. Under MPI every rank makes the same calls in the same order.
#pragma once
#include <warpkit/host/enter.inc>

#include <concepts>
#include <functional>
#include <iosfwd>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/core/algorithms.hpp>
#include <warpkit/core/execution.hpp>
#include <warpkit/core/model_checks.hpp>
#include <warpkit/engine/event_sizes.hpp>
#include <warpkit/model/types.hpp>
#ifdef WARPKIT_DETAIL_INCLUDE_BODIES
#include <warpkit/engine/shell.ipp>
#include <warpkit/window/driver.hpp>
#endif
#ifdef WARPKIT_COMPILE_HERE  // for the files of the project that use a tool
#include <warpkit/check/shell.ipp>
#include <warpkit/snapshot/shell.ipp>
#endif

namespace warpkit {

template <class LpTypes, class... Policies>
class Simulation;

namespace detail {

#ifdef WARPKIT_COMPILE_HERE
WARPKIT_DETAIL_EVENT_SIZES();
#endif

/// The engine of a simulation, for the library's tools.
template <class LpTypes, class... Policies>
Engine& engine_of(Simulation<LpTypes, Policies...>& simulation) {
  return *simulation.engine_;
}

/// The type of that engine's kernels.
template <class... Arguments>
using KernelFor = KernelOf<CheckedConfig<mp::mp_rename<mp::mp_list<Arguments...>, Config>>>;

}  // namespace detail

/// A model's LPs and the workers that run them. `LpTypes` is one LP type or `Lps<...>`. Policies
/// come in any order; the rest take their defaults.
///
/// The LPs are made and started by the first call that needs them: a run, `inject`, `finish`,
/// `gather`, `reduce` or `combine`. That call throws an Error if the model is incomplete, or if a
/// factory throws. After a run or `finish` has failed, the LPs can be neither run nor read.
///
/// Every rank must call the functions marked "Collective", and in the same order.
template <class LpTypes, class... Policies>
class Simulation {
  using Given = detail::Config<LpTypes, Policies...>;
  using Config = detail::CheckedConfig<Given>;
  using Model = typename Config::Model;
  /// Not by way of KernelOf, for which Clang would add a second error to a mistake in the model.
  using Kernel = detail::TypedKernel<typename Config::Core>;
  friend detail::Engine& detail::engine_of<>(Simulation&);

 public:
  using Time = typename Model::UserTime;

  /// Collective. Connects the transport. Throws an Error if an option is out of range.
  explicit Simulation(Options options = {}) {
    detail::check_model<Given>(typename Given::Model::Types{}, typename Given::Model::Kinds{});
    // NOLINTNEXTLINE(cppcoreguidelines-prefer-member-initializer): the mistakes come first
    engine_ = detail::make_engine(
        std::move(options), detail::algorithms_of<Config>(),
        detail::UniquePtr<detail::AnyObserver>(new detail::ObserverAdapter<Kernel>));
  }

  /// Adds `count` LPs. `factory(index)` makes each, later, on the thread of the worker that owns
  /// it. Here and below, an LP type that is not named follows from the argument. Every rank
  /// adds the same. Throws an Error once the LPs have started, or if the ids would not fit LpId.
  template <
      class Named = void, std::invocable<LpId> Factory,
      class Lp = detail::Either<Named, std::remove_cvref_t<std::invoke_result_t<Factory&, LpId>>>>
  Group<Lp> add(std::size_t count, Factory factory) {
    require_listed<Lp>();
    const LpId first = engine_->spec_to_change("add").add(
        Model::template index<Lp>, count,
        std::make_shared<std::function<Lp(LpId)>>(std::move(factory)));
    return {first, static_cast<LpId>(count)};
  }

  /// Adds `count` value-initialized LPs.
  template <class Lp>
  Group<Lp> add(std::size_t count) {
    return add<Lp>(count, [](LpId /*index*/) { return Lp{}; });
  }

  /// Adds `count` copies of an LP.
  template <class Lp>
  requires(!std::invocable<Lp, LpId>) Group<Lp> add(std::size_t count, Lp original) {
    return add<Lp>(count, [original = std::move(original)](LpId /*index*/) { return original; });
  }

  /// Declares whom the LPs of a group may send to: `declare(index, links)` calls
  /// `links.add(id, least_delay)` for each. It is called often, on any thread, and must always give
  /// the same. Once a model has links, every send to another LP needs one. Every rank
  /// declares the same. Throws an Error once the LPs have started.
  template <class Lp, class Declare>
  void link(Group<Lp> group, Declare declare) {
    detail::declare_links(
        *engine_, group.first, group.size,
        [declare = std::move(declare)](LpId index, detail::Vector<detail::LinkEnd>& ends) {
          detail::LinkList<Time> links(ends);
          declare(index, links);
        });
  }

  /// Gives the read-only data that LPs name as `Shared`. Every rank gives its own copy. Throws an
  /// Error once the LPs have started.
  template <class Data>
  void share(Data data) {
    constexpr bool is_read = detail::mp::mp_contains<typename Model::SharedTypes, Data>::value;
    static_assert(is_read || !is_sound,
                  "No LP type reads this data: give one `using Shared = ...;`.");
    engine_->spec_to_change("share").share(
        detail::mp::mp_find<typename Model::SharedTypes, Data>::value,
        std::make_shared<const Data>(std::move(data)));
  }

  /// Collective. A file for `lp.write`, which rank 0 writes. The next run empties it first. Throws
  /// an Error if it cannot be opened.
  Output open(const std::string& path) { return detail::open_output(*engine_, path, false); }

  /// Collective. As `open`, for a large machine: each rank writes what its own LPs say to
  /// `path.RANK`.
  Output open_per_rank(const std::string& path) {
    return detail::open_output(*engine_, path, true);
  }

  /// Lets `lp.write` reach a stream that outlives the runs. Every rank attaches one, but only
  /// rank 0's is written.
  Output attach(std::ostream& stream) { return detail::attach_output(*engine_, stream); }

  /// Collective. Schedules an event from outside the model; its sender is `host`. Throws an Error
  /// if `time` is before `now()` or not finite, if there is no such LP or it does not handle the
  /// event, and after `finish`.
  template <class E>
  void inject(LpId to, Time time, E event) {
    constexpr bool is_known = detail::mp::mp_contains<typename Model::EventTypes, E>::value;
    static_assert(is_known || !is_sound,
                  "No LP type handles this event: add it to the receiver's Events<...>.");
    if constexpr (is_known) {
      detail::inject(*engine_,
                     {to, detail::bits_of(time), detail::type_name<E>(),
                      Model::template kind_by_type<E>, detail::priority_of<E>()},
                     [&](detail::Kernel& kernel, const EventHeader& header) {
                       static_cast<Kernel&>(kernel).add_event(header, std::move(event));
                     });
    }
  }

  /// Collective. Commits the events before `end`, unless something stops the run first. Can be
  /// called again. Throws an Error for the earliest event that failed, with any exception of its
  /// handler nested in it; if the model does not fit the budget; if `end` is before `now()`; and
  /// after `finish`.
  Summary run_until(Time end) {
    detail::require_runnable(*engine_, detail::bits_of(end));
    engine_->run_until(detail::stamp_of(end));
    return engine_->summary();
  }

  /// Collective. As `run_until`, until none but background events are left.
  Summary run() { return run_until(Time(detail::end_of_time<typename Model::Time>)); }

  /// Collective. Calls each LP's `finish`, in id order. The LPs can still be read, but not run.
  /// Throws an Error if one of them throws, or if it is called twice.
  void finish() { detail::finish_lps(*engine_, &detail::finish_lp<Kernel>); }

  /// Collective. What `map` returns for each LP of a type, in id order, on every rank.
  template <class Named = void, class Map>
  auto gather(Map map) {
    using Lp = detail::MappedLp<Named, Map, typename Given::Model::Types>;
    std::vector<std::remove_cvref_t<std::invoke_result_t<Map&, const Lp&>>> values;
    collect<Lp>(map, [&](auto value) { values.push_back(std::move(value)); });
    return values;
  }

  /// Collective. Folds those values in id order, so that the result does not depend on the layout.
  template <class Named = void, class Total, class Map, class Fold = std::plus<>>
  Total reduce(Total total, Map map, Fold fold = {}) {
    using Lp = detail::MappedLp<Named, Map, typename Given::Model::Types>;
    static_assert(
        !std::integral<Total> || !std::floating_point<decltype(fold(
                                     total, std::invoke(map, std::declval<const Lp&>())))>,
        "reduce would truncate floating-point values: start from 0.0, not 0.");
    collect<Lp>(map, [&](const auto& value) { total = fold(std::move(total), value); });
    return total;
  }

  /// Collective. As `reduce`, for a large machine: each rank folds its own LPs from `zero`, and
  /// only the totals travel. So `fold` takes two totals, must give the same in any order, as whole
  /// sums do, and `zero` must change none.
  template <class Named = void, class Total, class Map, class Fold = std::plus<>>
  Total combine(Total zero, Map map, Fold fold = {}) {
    using Lp = detail::MappedLp<Named, Map, typename Given::Model::Types>;
    static_assert(
        !std::same_as<Fold, std::plus<>> ||
            !std::floating_point<decltype(fold(zero, std::invoke(map, std::declval<const Lp&>())))>,
        "A floating-point sum depends on its order, and so would on the layout: use reduce, or "
        "combine whole numbers.");
    const auto add = [&](Total& total, const auto& more) { total = fold(std::move(total), more); };
    engine_->commit_start();
    Bytes mine;
    detail::attempt(*engine_, [&] {
      for_each_local<Lp>([&](Id<Lp> /*id*/, const Lp& lp) { add(zero, std::invoke(map, lp)); });
      if (layout().ranks > 1) detail::put(mine, zero);
    });
    if (layout().ranks == 1) return zero;
    return detail::decode<Total>(
        detail::combine(*engine_, std::move(mine), detail::merge_as<Total>(add)));
  }

  /// Calls `visit(id, lp)` for this rank's LPs of a type, in id order; for none before the first
  /// run. Not collective.
  template <class Lp, class Visit>
  void for_each_local(Visit visit) const {
    require_listed<Lp>();
    detail::for_each_state(*engine_, Model::template index<Lp>, [&](LpId id, const void* state) {
      visit(Id<Lp>{id}, *static_cast<const Lp*>(state));
    });
  }

  /// An LP's committed state until the next run; null if another rank has it, or before the first.
  /// Not collective. Throws an Error if no LP of this type has the id.
  template <class Lp>
  [[nodiscard]] const Lp* find(Id<Lp> id) const {
    require_listed<Lp>();
    return static_cast<const Lp*>(
        detail::find_state(*engine_, Model::template index<Lp>, detail::type_name<Lp>(), id));
  }

  /// The time reached: the end of the last run, or its last event if it had no end.
  [[nodiscard]] Time now() const {
    return Time(detail::to_time<typename Model::Time>(engine_->state().frontier.time));
  }

  /// Where `lp.print` goes on rank 0, and nowhere on the others: what every rank writes here
  /// between runs appears once.
  std::ostream& out() { return detail::standard_output(*engine_); }

  /// How many ranks and workers there are, and which rank this is.
  [[nodiscard]] const Layout& layout() const { return engine_->layout(); }

  /// This rank's observer policy, to set up before a run and to read after it.
  typename Config::Observer& observer() {
    return *static_cast<typename Config::Observer*>(engine_->observer().address());
  }

 private:
  static constexpr bool is_sound = std::same_as<Config, Given>;

  template <class Lp>
  static void require_listed() {
    static_assert(detail::mp::mp_contains<typename Model::Types, Lp>::value || !is_sound,
                  "This LP type is not part of the simulation: list it in Simulation<Lps<...>>.");
  }

  /// Collective. Gives `take` what `map` returns for every LP of a type, in id order.
  template <class Lp, class Map>
  void collect(Map& map, const auto& take) {
    using Value = std::remove_cvref_t<std::invoke_result_t<Map&, const Lp&>>;
    const auto value_of = [&](const void* state) -> Value {
      return std::invoke(map, *static_cast<const Lp*>(state));
    };
    require_listed<Lp>();
    detail::collect(
        *engine_, Model::template index<Lp>, [&](const void* state) { take(value_of(state)); },
        [&](const void* state, Bytes& out) { detail::put(out, value_of(state)); },
        [&](ByteReader& in) { take(detail::get<Value>(in)); });
  }

  detail::UniquePtr<detail::Engine> engine_;
};

}  // namespace warpkit

#include <warpkit/host/leave.inc>
