// The kernel of one model: it adds the LPs' logs and the event loops to the parts that the shell
// has compiled for events of this size.
#pragma once

#include <functional>

#include <warpkit/core/history.hpp>
#include <warpkit/core/migration.hpp>
#include <warpkit/core/parking.hpp>
#include <warpkit/core/turns.hpp>
#include <warpkit/kernel/bursts.hpp>
#include <warpkit/kernel/sent_events.hpp>

namespace warpkit::detail {

template <class TheConfig>
class TypedKernel final : public LpKernel<TheConfig> {
 public:
  using Config = TheConfig;
  using Model = typename Config::Model;
  using Event = typename Config::Event;
  using Events = std::conditional_t<Config::parks, ParkingPending<Config>, Pending<Event>>;
  static constexpr bool can_skip_log = History<Config>::can_skip;
  static constexpr Loop usual_loop = Config::speculates ? Loop::logged : Loop::unlogged;

  [[gnu::cold, gnu::noinline]] explicit TypedKernel(const KernelArguments& given)
      : LpKernel<Config>(given),
        router_(*this, pending_, payloads_, given.meter),
        balancer(this->setting),
        probe(static_cast<typename Config::Observer*>(given.observer)->probe(this->setting)) {}
  [[gnu::cold, gnu::noinline]] ~TypedKernel() override = default;

  Events& pending() override { return pending_; }
  EventRouter<Event>& router() override { return router_; }
  Payloads<Model, Event>& payloads() override { return payloads_; }

  /// Makes an event pending that no handler has sent.
  template <class E>
  void add_event(const EventHeader& header, E&& payload) {
    Event event{};
    static_cast<EventHeader&>(event) = header;
    payloads_.construct(event, std::forward<E>(payload));
    pending_.add(event);
  }

  /// In place of `router().keep`, for a new event that is due within the burst being executed.
  [[gnu::noinline]] void add_to_burst(const Event& event) {
    router_.move_or_fail([&] { pending_.add_to_burst(event); });
  }

  void add_lp(const ModelSpec& spec, std::size_t range, LpId id, bool start) override {
    Model::with_type(spec.ranges[range].type, [&]<class Lp>(Type<Lp>) {
      const auto& make = *static_cast<const std::function<Lp(LpId)>*>(spec.factories[range].get());
      [[maybe_unused]] auto& record =
          this->template append<Lp>({Random(this->setting.options.seed, id)}, [&]() -> Lp {
            try {
              return make(id - spec.ranges[range].first);
            } catch (...) {
              factory_failed(*this, id);
            }
          });
      if constexpr (Config::migrates_while_running) record.migration.id = id;
      if (start) start_lp(*this, record, id);
    });
  }

  [[nodiscard]] std::size_t lp_bytes() const override {
    std::size_t bytes = this->record_bytes() + history.bytes();
    if constexpr (Config::lazy) bytes += sent_events.bytes();
    return bytes;
  }

  /// Safe events run without a log, unless that would throw away copies that speculation needs.
  [[gnu::noinline]] std::size_t run(Stamp through, std::size_t count) override {
    pending_.unpark();
    std::size_t done = 0;
    if constexpr (Config::speculates && can_skip_log) {
      const Stamp safe = this->clocks.safe_before;
      const bool within = through < safe || safe == never;
      if (safe > 0 && history.uncommitted() == 0 && (within || !history.has_checkpoints())) {
        if (history.has_checkpoints()) history.shed();
        Counters& totals = this->counters;
        const std::uint64_t before = totals.executed_events;
        done = execute_in_order<Loop::unlogged>(*this, std::min(through, safe - 1), count);
        if (this->setting.least_delay > 0) totals.safe_events += totals.executed_events - before;
        if (within || done == count) return done;
      }
    }
    return done + execute_in_order<usual_loop>(*this, through, count - done);
  }

  std::size_t run_alone([[maybe_unused]] std::size_t count) override {
    if constexpr (can_skip_log) {
      constexpr bool may_ignore = ProbeMayIgnoreEvents<Config>;
      if constexpr (may_ignore) {
        if (probe.sees_events()) return execute_in_order<Loop::unlogged>(*this, never, count);
      }
      // Another copy of the handlers pays only if it saves a test or a table.
      constexpr Loop loop = may_ignore || Model::one_type ? Loop::alone : Loop::unlogged;
      return execute_in_order<loop>(*this, never, count);
    }
    return 0;
  }

  std::size_t run_earliest() override {
    if constexpr (Config::parks) {
      execute_out_of_turn(*this, pending_.take_earliest());
      return 1;
    } else {
      return run(pending_.first()->key.time, 1);
    }
  }

  bool check_straggler([[maybe_unused]] const EventHeader& event) override {
    if constexpr (Config::speculates) {
      this->overhead += late_cost_;
      return this->with_record(event.target, [&](auto& record) {
        return !is_straggler(*this, record, event) || roll_back_for_straggler(*this, record, event);
      });
    }
    return true;
  }

  void resolve_anti_events() override { process_cancellations(*this, false); }

  void roll_back_uncommitted() override { roll_back_all(*this); }

  void commit([[maybe_unused]] const Key& gvt, const Key& bound, double event_seconds) override {
    commit_before(*this, bound);
    if constexpr (Config::lazy) sent_events.commit(gvt);
    history.for_each_log([&](auto& log) { log.end_epochs_if_due(event_seconds); });
    constexpr double late_seconds = 50e-9;  // to be put in its place, and be run alone
    late_cost_ = event_seconds > 0 ? late_seconds / event_seconds : 0;
  }

  [[gnu::cold]] void shed_checkpoints() override {
    history.shed();
    if constexpr (Config::speculates) {
      this->for_each_record([&]<class LpRecord>(LpRecord& record) {
        auto& log = history.template log<typename LpRecord::Lp>();
        if (log.undoable(record.last) == nullptr) log.forget(record);
      });
    }
  }

  [[nodiscard]] LogTotals log_totals() const override { return history.totals(); }
  void mark_log() override { history.mark(); }
  [[nodiscard]] bool is_mark_committed() const override { return history.is_mark_committed(); }

  [[nodiscard]] Key earliest_suspended() const override {
    if constexpr (Config::lazy) return sent_events.earliest();
    return last_key;
  }

  void balance([[maybe_unused]] const Progress& progress) override {
    if constexpr (Config::migrates_while_running) {
      Mover<TypedKernel> mover(*this);
      balancer.advance(progress, mover);
      mover.dispatch();
    }
  }
  void hear_balancer([[maybe_unused]] WorkerId from, [[maybe_unused]] ByteReader& in) override {
    WARPKIT_DETAIL_HOOK(balancer.heard(from, in));
  }
  void receive_lps([[maybe_unused]] PacketReader& in) override {
    if constexpr (Config::migrates_while_running) Mover<TypedKernel>::receive(*this, in);
  }

  void enter([[maybe_unused]] observe::Activity activity) override {
    WARPKIT_DETAIL_HOOK(probe.enter(activity));
  }
  void started([[maybe_unused]] Stamp end) override { WARPKIT_DETAIL_HOOK(probe.started(end)); }
  void advanced([[maybe_unused]] const Progress& progress) override {
    WARPKIT_DETAIL_HOOK(probe.advanced(progress));
  }

 private:
  Payloads<Model, Event> payloads_{this->arena};
  Events pending_{*this, payloads_};
  EventRouter<Event> router_;
  double late_cost_ = 0;  ///< what an event costs beyond its execution if it is late, in events

 public:
  Bursts<Event> bursts{*this, pending_, router_};
  History<Config> history{*this};
  [[no_unique_address]] OnlyIf<Config::lazy, SentEvents<Event>, 8> sent_events{router_};
  [[no_unique_address]] typename Config::Balance balancer;
  [[no_unique_address]] typename Config::Observer::Probe probe;
};

}  // namespace warpkit::detail
