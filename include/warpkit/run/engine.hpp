// The workers of one process: builds their sites from the blueprint, and runs them.
#pragma once

#include <array>
#include <memory>
#include <utility>
#include <vector>

#include <warpkit/run/blueprint.hpp>
#include <warpkit/run/process.hpp>
#include <warpkit/run/sequential.hpp>
#include <warpkit/transport/lone.hpp>
#include <warpkit/transport/threads.hpp>
#include <warpkit/worker/worker.hpp>

namespace warpkit::detail {

inline std::unique_ptr<Network> connect_alone(const Options& /*options*/) {
  return std::make_unique<LoneNetwork>();
}

inline std::unique_ptr<Network> connect_as_chosen(const Options& options) {
  return options.transport ? options.transport.connect(options.threads)
                           : transport::Threads{}.connect(options.threads);
}

template <class TheConfig>
class Engine : public Process {
 public:
  using Config = TheConfig;
  using Model = typename Config::Model;
  using Time = typename Config::Time;
  using Site = detail::Site<Config>;

  [[gnu::cold]] explicit Engine(Options given)
      : Process(std::move(given), Config::sequential ? connect_alone : connect_as_chosen,
                Model::scale, Config::names()) {}

  [[nodiscard]] bool built() const { return !sites.empty(); }

  /// The site that has an LP, or null if another process does.
  Site* site_of(LpId id) {
    const WorkerId owner = sites[0]->directory.owner(id);
    return layout().is_local(owner) ? sites[owner - layout().first()].get() : nullptr;
  }

  /// Collective. Makes the LPs on their owners' threads, and starts them unless a snapshot is to
  /// take the place of that.
  [[gnu::cold]] void build(bool start = true) {
    session.require_sound();
    if (built()) return;
    compare_models(blueprint.types(), blueprint.groups());
    session.attempt([&] {
      blueprint.validate();
      if (layout().ranks > 1) blueprint.require_serializable(Config::moves);
      names = Model::info(blueprint.count());
    });
    lay_out(blueprint.ranges(), record_sizes(typename Model::Types{}), Config::moves);
    sites = std::vector<std::unique_ptr<Site>>(layout().local());
    session.drive([&](WorkerId worker) {
      populate(make_site(worker), start);
      return Step::done;
    });
  }

  /// Calls `visit(Type<Lp>, range number, id)` in id order.
  void for_each_own_lp(Site& site, const auto& visit) {
    for (std::size_t range = 0; range < blueprint.ranges().size(); ++range) {
      Model::with_type(blueprint.ranges()[range].type, [&](auto type) {
        site.directory.for_each_local(blueprint.ranges()[range],
                                      [&](LpId id) { visit(type, range, id); });
      });
    }
  }

  /// Collective. `by` is a deadline to use in place of the wall-clock limit.
  [[gnu::cold]] void run_until(Stamp end, double by = 0) {
    build();
    if constexpr (requires { observer.starting(); }) session.attempt([&] { observer.starting(); });
    const Observed observed{observer};
    const Run run = prepare_run(end, by);
    drive(run);
    Offsets offsets;
    session.together([&] {
      outputs.flush();
      const Key& reached = accounts_[0].ending.frontier;
      for (const auto& site : sites) {
        if (const Halt* error = site->halts.error_at(reached))
          Session::raise(error->message, error->exception);
        site->halts.pass(reached);
        if constexpr (Config::holds) offsets += site->offsets;
      }
    });
    conclude(offsets);
    tell_observer();
  }

  /// Collective. If nothing has run yet, commits the output and the errors of the LPs' `start`.
  void commit_start() {
    build();
    if (frontier < after_start && !finished) run_until(0);
  }

  Blueprint<Model> blueprint;
  typename Config::Observer observer;
  std::vector<std::unique_ptr<Site>> sites;

 private:
  struct Observed {
    typename Config::Observer& watcher;
    ~Observed() { WARPKIT_DETAIL_HOOK(watcher.stopped()); }
  };

  template <class... Lp>
  static constexpr std::array<std::size_t, sizeof...(Lp)> record_sizes(
      mp::mp_list<Lp...> /*types*/) {
    return {sizeof(typename Population<Config, Lp>::Record)...};
  }

  [[gnu::cold]] Site& make_site(WorkerId worker) {
    const Environment<Model> world{names.lps,           options.max_depth, options.lookahead,
                                   atlas_.types.data(), nullptr,           &names,
                                   blueprint.shared()};
    auto& site = sites[worker - layout().first()];
    site = std::make_unique<Site>(setting_of(worker), atlas_, world, observer);
    if (layout().simulated) session.network().link(worker).watch(&site->charged);
    return *site;
  }

  void populate(Site& site, bool start) {
    std::array<std::size_t, mp::mp_size<typename Model::Types>::value> counts{};
    for (const Range& range : blueprint.ranges())
      site.directory.for_each_local(range, [&](LpId /*id*/) { ++counts[range.type]; });
    site.for_each_population([&]<class P>(P& each) {
      each.records.reserve(counts[Model::template index<typename P::Lp>]);
    });
    for_each_own_lp(site, [&]<class Lp>(Type<Lp>, std::size_t range, LpId id) {
      [[maybe_unused]] auto& record = site.template population<Lp>().records.emplace_back(
          Core<Lp>{Random(options.seed, id)},
          [&] { return blueprint.template make<Lp>(range, id); });
      if constexpr (Config::moves) record.identity.id = id;
      if (start) start_lp<Lp>(site, id);
    });
    clear_stage(site);
    if constexpr (!Config::sequential) ship_departing(site);
    site.pending.peek();  // the calendar finds its width here, as part of the set-up
  }

  [[gnu::cold]] void drive(const Run& run) {
    if constexpr (Config::sequential) {
      session.drive([&](WorkerId /*worker*/) {
        begin(0, run);
        return close(0, run_sequentially(*sites[0], run, outputs));
      });
    } else {
      std::vector<std::unique_ptr<Worker<Site>>> workers(sites.size());
      session.drive([&, first = layout().first()](WorkerId worker) {
        const std::size_t index = worker - first;
        if (!workers[index]) [[unlikely]] {
          begin(index, run);
          workers[index] = std::make_unique<Worker<Site>>(
              *sites[index], session.network().link(worker), budgets_[index], outputs, run);
        }
        const Step step = workers[index]->step();
        return step == Step::done ? close(index, workers[index]->ending()) : step;
      });
    }
  }

  void begin(std::size_t index, const Run& run) {
    Site& site = *sites[index];
    site.end = run.end;
    site.set_limit();
    site.gvt = frontier.time;
    accounts_[index].seconds = site.setting.clock();
    WARPKIT_DETAIL_HOOK(site.probe.started(run.end.time));
  }

  Step close(std::size_t index, const Ending& ending) {
    Site& site = *sites[index];
    Account& account = accounts_[index];
    site.usage();
    account = {site.counters, site.pending.size() + site.halts.all().size(), site.latest,
               site.setting.clock() - account.seconds, ending};
    if constexpr (Config::speculates) account.pending -= site.tombstones.size();
    return Step::done;
  }

  void tell_observer() {
    using Probes = std::vector<typename Config::Observer::Probe*>;
    const auto exchange = [&](const Bytes& mine) { return session.network().exchange(mine); };
    if constexpr (requires(Probes probes) {
                    observer.finished(probes, std::as_const(summary), exchange);
                  }) {
      session.attempt([&] {
        Probes probes;
        for (const auto& site : sites) probes.push_back(&site->probe);
        observer.finished(probes, std::as_const(summary), exchange);
      });
    }
  }
};

}  // namespace warpkit::detail
