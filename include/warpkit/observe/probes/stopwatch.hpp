// Estimates where a worker's time goes. Reading the clock costs as much as a cheap event, so only
// some steps and some events are timed, at random intervals, and each stands for those skipped
// before it. The intervals adapt: whatever is slow enough is timed every time.
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include <warpkit/observe/format.hpp>
#include <warpkit/observe/policy.hpp>
#include <warpkit/observe/statistics.hpp>
#include <warpkit/random/random.hpp>
#include <warpkit/storage/event.hpp>

namespace warpkit::detail {

/// Picks which occurrences of something to time, and counts them all.
struct Sampler {
  std::uint32_t countdown = 1;  ///< the one that takes this to 0 is timed
  std::uint32_t gap = 1;        ///< what `countdown` started from
  std::uint64_t earlier = 0;    ///< occurrences before it did
  double mean = 0;              ///< of recent samples, in seconds

  [[nodiscard]] std::uint64_t count() const { return earlier + gap - countdown; }

  /// Notes a sample, and puts the next about `spacing` seconds of such work away.
  void took(double seconds, double spacing, Random& random) {
    earlier += gap;
    mean += (seconds - mean) / static_cast<double>(std::min<std::uint64_t>(earlier, 32));
    // A short run is sampled densely.
    const double longest = std::min(4096.0, static_cast<double>(earlier) / 32);
    const double stride = std::min(longest, spacing / std::max(mean, 1e-9));
    countdown = gap = stride < 1 ? 1 : 1 + random.integer(static_cast<std::uint32_t>(2 * stride));
  }
};

class Stopwatch {
  using Activity = observe::Activity;

 public:
  explicit Stopwatch(const Setting& setting)
      : setting_(&setting), kinds_(setting.model.kinds.size()), random_(0, setting.worker) {}

  void started(Stamp /*end*/) {
    origin_ = setting_->clock() - elapsed_;
    timing_step_ = false;
    steps_.countdown = steps_.gap = 1;
  }

  void enter(Activity next) {
    if (timing_step_ || (next == Activity::execution && --steps_.countdown == 0)) [[unlikely]]
      turn(next);
  }

  void saving(const EventHeader& event) {
    if (kinds_[event.kind()].sampler.countdown == 1) [[unlikely]]
      begin_saving();
  }

  /// This and `executed` say whether the event is being timed.
  bool executing(const EventHeader& event) {
    Kind& kind = kinds_[event.kind()];
    if (--kind.sampler.countdown != 0) [[likely]]
      return false;
    begin_handler(kind);
    return true;
  }

  bool executed(const EventHeader& /*event*/) {
    if (timed_ == nullptr) [[likely]]
      return false;
    end_handler();
    return true;
  }

  /// Can be turned on only before the first event.
  void time_every_event(bool every) { event_spacing_ = every ? 0 : spacing; }

  void undone(const EventHeader& event) { ++kinds_[event.kind()].undone; }

  void advanced(const Progress& progress) {
    const double passed = progress.seconds - origin_ - elapsed_;
    elapsed_ += passed;
    if (progress.all.worker == setting_->worker) last_ += passed;
    if ((progress.all.flags & (near_budget | over_budget)) != 0) pressed_ += passed;
  }

  [[nodiscard]] const Setting& setting() const { return *setting_; }

  /// What the worker's clock would have shown at time 0, had all runs been one.
  [[nodiscard]] double origin() const { return origin_; }

  [[nodiscard]] std::uint64_t executed_events() const {
    std::uint64_t sum = 0;
    for (const Kind& kind : kinds_) sum += kind.sampler.count();
    return sum;
  }

  [[nodiscard]] std::uint64_t undone_events() const {
    std::uint64_t sum = 0;
    for (const Kind& kind : kinds_) sum += kind.undone;
    return sum;
  }

  /// Returns the worker's totals, and gives those of each kind but 0 to `each`.
  [[gnu::cold]] observe::WorkerStatistics read(const auto& each) const {
    observe::WorkerStatistics all;
    all.last_seconds = last_;
    all.pressed_seconds = pressed_;
    for (const auto& [name, part] : observe::TimeSplit::parts())
      all.seconds.*part = elapsed_ * ratio(sampled_.*part, sampled_.total());
    if (sampled_.total() <= 0) all.seconds.idle = elapsed_;

    // Steps and events are sampled apart, and the events must fit into the steps.
    double inside = 0;
    for (const Kind& kind : kinds_)
      inside += kind.total(kind.handler) + kind.total(kind.checkpoint);
    const double fit = std::min(1.0, ratio(all.seconds.forward, inside));
    for (std::size_t i = 1; i < kinds_.size(); ++i) {
      const Kind& kind = kinds_[i];
      const observe::Effort effort{kind.sampler.count(), kind.undone,
                                   fit * kind.total(kind.handler),
                                   fit * kind.total(kind.checkpoint)};
      each(effort);
      all += effort;
    }
    all.seconds.checkpoint = all.checkpoint_seconds;
    all.seconds.forward = std::max(0.0, all.seconds.forward - all.checkpoint_seconds);
    return all;
  }

 private:
  static constexpr double spacing = 60e-6;  ///< a sample costs about 0.2 microseconds

  /// Every event writes to its kind, so no other worker's data may share the cache line.
  struct alignas(64) Kind {
    Sampler sampler;
    std::uint64_t undone = 0;
    double handler = 0;  ///< seconds, of the first `sampler.earlier` events
    double checkpoint = 0;

    [[nodiscard]] double total(double seconds) const {
      return std::max(0.0, seconds) * ratio(sampler.count(), sampler.earlier);
    }
  };

  /// A timed step lasts from one turn to execution until the next.
  [[gnu::cold, gnu::noinline]] void turn(Activity next) {
    const double now = setting_->clock();
    if (timing_step_) {
      if (activity_ == Activity::execution)
        worked_ = next == Activity::rollback || executed_events() != executed_before_;
      sampled_.*account() += (now - turned_at_) * steps_.gap;
      if (next == Activity::execution) {
        // The simulated transport's clock is not slowed by being read.
        steps_.took(now - step_at_, setting_->layout.simulated ? 0 : spacing, random_);
        timing_step_ = --steps_.countdown == 0;
      }
    } else {
      timing_step_ = true;
    }
    if (next == Activity::execution) {
      step_at_ = now;
      executed_before_ = executed_events();
    }
    activity_ = next;
    turned_at_ = now;
  }

  using Account = double observe::TimeSplit::*;
  [[nodiscard]] Account account() const {
    using Split = observe::TimeSplit;
    if (activity_ == Activity::rollback) return &Split::rollback;
    if (activity_ == Activity::balancing) return &Split::balancing;
    if (activity_ == Activity::idle || !worked_) return &Split::idle;
    if (activity_ == Activity::execution) return &Split::forward;
    return activity_ == Activity::gvt ? &Split::gvt : &Split::communication;
  }

  [[gnu::cold, gnu::noinline]] void begin_saving() {
    setting_->clock();  // the first reading waits for earlier work, and may miss the cache
    saving_at_ = setting_->clock();
    saved_ = true;
  }

  [[gnu::cold, gnu::noinline]] void begin_handler(Kind& kind) {
    timed_ = &kind;
    saved_at_ = setting_->clock();
    const double settled = setting_->clock();
    handler_at_ = setting_->clock();
    reading_ = handler_at_ - settled;
  }

  [[gnu::cold, gnu::noinline]] void end_handler() {
    const double now = setting_->clock();
    Kind& kind = *std::exchange(timed_, nullptr);
    // A sample that stands for many must not be one in which the thread lost its core.
    const double most = kind.sampler.gap > 1 ? 20e-6 + 20 * kind.sampler.mean : 1e9;
    const double reading = std::min(reading_, 1e-6);
    const double handler = std::min(now - handler_at_ - reading, most);
    const double checkpoint =
        std::exchange(saved_, false) ? std::min(saved_at_ - saving_at_ - reading, most) : 0;
    kind.handler += handler * kind.sampler.gap;
    kind.checkpoint += checkpoint * kind.sampler.gap;
    kind.sampler.took(handler + checkpoint, event_spacing_, random_);
  }

  const Setting* setting_;
  Vector<Kind> kinds_;
  Kind* timed_ = nullptr;  ///< while a handler is being timed
  double event_spacing_ = spacing;
  Sampler steps_;
  bool timing_step_ = false;
  bool worked_ = false;  ///< the timed step has executed an event
  bool saved_ = false;
  Activity activity_ = Activity::idle;
  std::uint64_t executed_before_ = 0;
  double step_at_ = 0;
  double turned_at_ = 0;
  double saving_at_ = 0;
  double saved_at_ = 0;
  double handler_at_ = 0;
  double reading_ = 0;  ///< how long it takes to read the clock
  double origin_ = 0;
  double elapsed_ = 0;
  double last_ = 0;
  double pressed_ = 0;
  observe::TimeSplit sampled_;
  Random random_;
};

/// Collective. `stopwatches` are this process's.
[[gnu::cold]] observe::Statistics gather_statistics(const auto& stopwatches, const Summary& summary,
                                                    const auto& exchange) {
  const ModelInfo& model = stopwatches[0]->setting().model;
  Bytes mine;
  for (const Stopwatch* stopwatch : stopwatches) {
    // Without Options::gather_counters, the summary lists only this process's workers.
    const Counters& counters =
        summary.workers[stopwatch->setting().worker % summary.workers.size()];
    put(mine, stopwatch->read([&](const observe::Effort& effort) { put(mine, effort); }), counters);
  }
  observe::Statistics all{summary, std::vector<observe::WorkerStatistics>(summary.layout.workers),
                          std::vector<observe::TypeStatistics>(model.lp_types.size()),
                          std::vector<observe::HandlerStatistics>(model.kinds.size() - 1)};
  all.summary.workers = std::vector<Counters>(all.workers.size());
  for (std::size_t i = 0; i < all.lp_types.size(); ++i) all.lp_types[i].name = model.lp_types[i];
  for (std::size_t i = 1; i < model.kinds.size(); ++i) {
    all.handlers[i - 1].lp_type = model.lp_types[model.kinds[i].lp_type];
    all.handlers[i - 1].event = model.kinds[i].event;
  }
  std::size_t worker = 0;
  for (const Bytes& bytes : exchange(mine)) {
    for (ByteReader in(bytes.view()); !in.empty(); ++worker) {
      for (std::size_t i = 1; i < model.kinds.size(); ++i) {
        const auto effort = get<observe::Effort>(in);
        all.handlers[i - 1] += effort;
        all.lp_types[model.kinds[i].lp_type] += effort;
      }
      all.workers[worker] = get<observe::WorkerStatistics>(in);
      all.summary.workers[worker] = get<Counters>(in);
    }
  }
  return all;
}

}  // namespace warpkit::detail
