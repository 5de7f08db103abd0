// The workers of one process: builds their sites from the blueprint, and runs them.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include <warpkit/engine/blueprint.hpp>
#include <warpkit/engine/sequential.hpp>
#include <warpkit/engine/session.hpp>
#include <warpkit/engine/worker.hpp>
#include <warpkit/transport/threads.hpp>

namespace warpkit::detail {

template <class TheConfig>
struct Engine {
  using Config = TheConfig;
  using Model = typename Config::Model;
  using Time = typename Config::Time;
  using Site = detail::Site<Config>;

  [[gnu::cold]] explicit Engine(Options given)
      : options(std::move(given)), session(connect()), outputs(options.output) {
    session.attempt([&] { validate(options); });
    summary.policies = Config::names();
    summary.layout = session.layout();
  }

  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;
  [[gnu::cold, gnu::noinline]] ~Engine() = default;

  [[nodiscard]] const Layout& layout() const { return summary.layout; }
  [[nodiscard]] bool built() const { return !sites.empty(); }

  /// The site that has an LP, or null if another process does.
  Site* site_of(LpId id) {
    const WorkerId guess = sites[0]->directory.owner(id);
    if (layout().is_local(guess) && sites[guess - layout().first()]->is_local(id))
      return sites[guess - layout().first()].get();
    return nullptr;
  }

  /// Collective. Makes the LPs on their owners' threads, and starts them
  /// unless a snapshot is to take the place of that.
  [[gnu::cold]] void build(bool start = true) {
    session.require_sound();
    if (built()) return;
    lay_out();
    session.drive([&](WorkerId worker) {
      Site& site = make_site(worker);
      for_each_own_lp(site, [&]<class Lp>(Type<Lp>, std::size_t range, LpId id) {
        settle_lp(site, id, Core<Lp>{Random(options.seed, id)},
                  [&] { return blueprint.template make<Lp>(range, id); });
      });
      for_each_own_lp(site, [&]<class Lp>(Type<Lp>, std::size_t /*range*/, LpId id) {
        if (start) start_lp<Lp>(site, id);
      });
      if constexpr (!Config::sequential) ship_departing(site);
      site.pending.peek();  // the calendar finds its width here, as part of the set-up
      return Step::done;
    });
  }

  /// Collective. Checks the model and places its LPs; the sites are then to be made.
  [[gnu::cold]] void lay_out() {
    session.require_agreement({{"the policies", summary.policies},
                               {"the model's types", blueprint.types()},
                               {"the LPs", blueprint.groups()},
                               {"the options", fingerprint()}});
    session.attempt([&] {
      blueprint.validate();
      if (layout().ranks > 1) blueprint.require_serializable(Config::moves);
      names = Model::info(blueprint.count());
      memory = options.memory != 0 ? options.memory : default_budget(layout());
      require_room();
      atlas = Atlas(blueprint.ranges(), names.lp_types.size(), layout().workers, options.placement,
                    Config::moves);
    });
    std::uint64_t hash = 0;
    for (const Place& place : atlas.places) hash = (hash ^ place.owner) * 0x100000001b3 + 1;
    session.require_agreement({{"the placement", text("checksum ", hash)}});
    if constexpr (!Config::sequential) {
      meters = std::vector<Meter>(layout().local() / layout().threads);
      for (std::uint32_t i = 0; i < layout().local(); ++i)
        budgets.emplace_back(meters[i / layout().threads], memory, layout().threads);
    }
    sites.resize(layout().local());
  }

  [[gnu::cold]] Site& make_site(WorkerId worker) {
    std::function<double()> clock = steady_seconds;
    if constexpr (!Config::sequential)
      clock = [link = &session.network().link(worker)] { return link->now(); };
    const Environment<Model> world{names.lps,          options.max_depth, options.lookahead,
                                   atlas.types.data(), nullptr,           &names,
                                   blueprint.shared()};
    auto& site = sites[worker - layout().first()];
    site = std::make_unique<Site>(
        Setting{options, names, layout(), worker, Model::scale, memory, clock}, atlas, world,
        observer);
    if constexpr (!Config::sequential) session.network().link(worker).watch(&site->charged);
    std::array<std::size_t, mp::mp_size<typename Model::Types>::value> counts{};
    for (const Range& range : blueprint.ranges())
      site->directory.for_each_local(range, [&](LpId /*id*/) { ++counts[range.type]; });
    site->for_each_population([&]<class P>(P& each) {
      each.records.reserve(counts[Model::template index<typename P::Lp>]);
    });
    return *site;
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

  /// Adds a site's next LP of its type, in id order.
  template <class Lp>
  static void settle_lp(Site& site, [[maybe_unused]] LpId id, const Core<Lp>& core,
                        const auto& make) {
    [[maybe_unused]] auto& record = site.template population<Lp>().records.emplace_back(core, make);
    if constexpr (Config::moves) record.identity.id = id;
  }

  /// When a run that begins now has to stop; 0 for never.
  [[nodiscard]] double deadline() const {
    return options.wall_limit > 0 ? steady_seconds() + options.wall_limit : 0;
  }

  /// Collective.
  [[gnu::cold]] void run_until(Stamp end, double by = 0) {
    build();
    session.require_agreement(
        {{"the end time", text(to_time<Time>(end))}, {"the events injected", text(injected)}});
    session.attempt([&] { WARPKIT_HOOK(observer.starting()); });
    const auto stop = [](Engine* engine) { WARPKIT_HOOK(engine->observer.stopped()); };
    const std::unique_ptr<Engine, decltype(stop)> observed(this, stop);
    session.attempt([&] { outputs.begin(); });
    const Run run{std::max({Key::at(end), frontier, after_start}), by > 0 ? by : deadline(),
                  options.interrupt};
    std::vector<Account> accounts(sites.size());
    const Ending ending = drive(run, accounts);
    session.together([&] {
      outputs.flush();
      for (const auto& site : sites) {
        if (const Halt* error = site->halts.error_at(ending.frontier))
          Session::raise(error->message, error->exception);
        site->halts.pass(ending.frontier);
      }
    });
    conclude(ending, accounts);
    std::vector<typename Config::Observer::Probe*> probes;
    for (const auto& site : sites) probes.push_back(&site->probe);
    [[maybe_unused]] const auto exchange = [&](const Bytes& mine) {
      return session.network().exchange(mine);
    };
    session.attempt(
        [&] { WARPKIT_HOOK(observer.finished(probes, std::as_const(summary), exchange)); });
  }

  /// No event is left: time moves to `end`, or to the last event if there is no end.
  void run_out(Stamp end) {
    frontier = std::max(after_start, Key::at(end == never ? latest : end));
    summary.time = Model::scale.value(frontier.time);
  }

  Options options;
  Session session;
  Outputs outputs;
  Blueprint<Model> blueprint;
  typename Config::Observer observer;
  ModelInfo names;
  Atlas atlas;
  std::size_t memory = 0;
  std::vector<Meter> meters;
  std::vector<Budget> budgets;
  std::vector<std::unique_ptr<Site>> sites;
  Summary summary;
  Key frontier = Key::at(0);  ///< exactly the events before it are committed
  Stamp latest = 0;           ///< the time of the last event committed
  Counters earlier;           ///< the totals of the snapshot that this simulation resumed
  std::uint64_t injected = 0;
  bool finished = false;

 private:
  [[gnu::cold]] [[nodiscard]] std::unique_ptr<Network> connect() const {
    if constexpr (Config::sequential) {
      return std::make_unique<LoneNetwork>();
    } else {
      return options.transport ? options.transport.connect(options.threads)
                               : transport::Threads{}.connect(options.threads);
    }
  }

  /// The options that must be equal on all ranks.
  [[gnu::cold]] [[nodiscard]] std::string fingerprint() const {
    return text("seed ", options.seed, ", max_depth ", options.max_depth, ", lookahead ",
                options.lookahead, ", window ", options.window, ", bucket_width ",
                options.bucket_width, ", hold_cutoff ", options.hold_cutoff, ", event_limit ",
                options.event_limit, ", gvt_period ", options.gvt_period, ", checkpoint_interval ",
                options.checkpoint_interval, ", mesh ", options.batching.mesh, ", outputs ",
                outputs.size());
  }

  /// Refuses a model whose LPs alone exceed the budget, before anything is allocated for it.
  [[gnu::cold]] void require_room() const {
    std::size_t bytes = 0;
    for (const Range& range : blueprint.ranges()) {
      bytes += range.size * Model::with_type(range.type, []<class Lp>(Type<Lp>) {
                 return sizeof(typename Population<Config, Lp>::Record);
               });
    }
    bytes /= layout().workers / layout().threads;
    if (bytes > memory) throw does_not_fit(bytes, memory);
  }

  [[gnu::cold]] Ending drive(const Run& run, std::vector<Account>& accounts) {
    Ending ending;
    std::vector<std::unique_ptr<std::conditional_t<Config::sequential, Run, Worker<Site>>>> workers(
        sites.size());
    const auto begin = [&](Site& site, Account& account) {
      site.end = run.end;
      site.set_limit();
      site.gvt = frontier.time;
      account.seconds = site.setting.clock();
      WARPKIT_HOOK(site.probe.started(run.end.time));
    };
    session.drive([&](WorkerId worker) {
      const std::size_t index = worker - layout().first();
      Site& site = *sites[index];
      Account& account = accounts[index];
      if constexpr (Config::sequential) {
        begin(site, account);
        ending = run_sequentially(site, run, outputs);
      } else {
        if (!workers[index]) {
          begin(site, account);
          workers[index] = std::make_unique<Worker<Site>>(site, session.network().link(worker),
                                                          budgets[index], outputs, run);
        }
        if (const Step step = workers[index]->step(); step != Step::done) return step;
        if (index == 0) ending = workers[index]->ending();
      }
      site.usage();
      account = {site.counters, site.pending.size() + site.halts.all().size(), site.latest,
                 site.setting.clock() - account.seconds};
      if constexpr (Config::speculates) account.pending -= site.tombstones.size();
      return Step::done;
    });
    return ending;
  }

  [[gnu::cold]] void conclude(const Ending& ending, const std::vector<Account>& accounts) {
    Bytes mine;
    Offsets offsets;
    if constexpr (Config::holds) {
      for (const auto& site : sites) offsets += site->offsets;
    }
    put(mine, offsets);
    for (const Account& account : accounts) put(mine, account);
    Account all;
    summary.workers.clear();
    summary.offsets = {};
    for (const Bytes& bytes : session.network().exchange(mine)) {
      ByteReader in(bytes.view());
      for (summary.offsets += get<Offsets>(in); !in.empty();) {
        const auto account = get<Account>(in);
        summary.workers.push_back(account.counters);
        all = {{},
               all.pending + account.pending,
               std::max(all.latest, account.latest),
               std::max(all.seconds, account.seconds)};
      }
    }
    total_up(summary, earlier);
    latest = std::max(latest, all.latest);
    summary.wall_seconds += all.seconds;
    summary.stop_reason = ending.reason == StopReason::end_time && all.pending == 0
                              ? StopReason::no_events
                              : ending.reason;
    // A run without an end stays at its last event.
    frontier =
        std::max(frontier, ending.frontier.time == never ? Key::at(latest) : ending.frontier);
    summary.time = Model::scale.value(frontier.time);
  }
};

}  // namespace warpkit::detail
