// The observer behind reports and traces. It can show progress too.
#pragma once
#include <warpkit/host/enter.inc>

#include <algorithm>
#include <bit>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include <warpkit/observe/files.hpp>
#include <warpkit/observe/probes/logs.hpp>
#include <warpkit/observe/probes/stopwatch.hpp>
#include <warpkit/observe/progress.hpp>

namespace warpkit::observe {
/// How much to keep, over all workers, which share it evenly. It is outside the memory budget.
struct RecordingLimits {
  std::size_t prefix = 1U << 17U;  ///< committed events, for the critical path; 40 bytes each
  std::size_t trace = 0;           ///< events and activities; tracing slows the run while it lasts
};
}  // namespace warpkit::observe

namespace warpkit::detail {

class RecorderProbe {
 public:
  /// Its `cancelled` is only for sends that an anti-event follows.
  static constexpr bool counts_anti_events = true;

  [[gnu::cold]] RecorderProbe(const Setting& setting, const observe::RecordingLimits& limits,
                              observe::ProgressLine& line)
      : stopwatch(setting),
        prefix_(share(limits.prefix, setting)),
        tracer_(setting, share(limits.trace, setting)),
        samples_(std::clamp<std::size_t>(share(1U << 16U, setting), 16, 256)),
        offsets_(std::bit_ceil(std::clamp<std::size_t>(share(1U << 20U, setting), 64, 4096))),
        progress_(line.probe(setting)) {
    stopwatch.time_every_event(tracer_.live());
  }

  void started(Stamp end) {
    end_ = end;
    stopwatch.started(end);
    tracer_.started(stopwatch.origin());
    progress_.started(end);
  }

  void enter(observe::Activity next) {
    stopwatch.enter(next);
    if (tracer_.live()) [[unlikely]]
      tracer_.enter(next);
  }

  void saving(const EventHeader& event) { stopwatch.saving(event); }

  // While the trace lasts every event is timed, so one that is not needs no further test.
  void executing(const EventHeader& event) {
    if (stopwatch.executing(event) && tracer_.live()) tracer_.executing();
  }

  void executed(const EventHeader& event) {
    if (!stopwatch.executed(event)) return;
    if (tracer_.live()) tracer_.executed(event);
    stopwatch.time_every_event(tracer_.live());
  }

  void staged(const EventHeader& event, bool local) {
    if (offsets_.stage(event.key, local)) [[unlikely]]
      count_staged();
    if (tracer_.live()) [[unlikely]]
      tracer_.sent(event.key);
  }

  void cancelled(const EventHeader& event, WorkerId to) {
    if (to == self_) return;
    count_staged();
    offsets_.cancelled(event.key, scale_.span(latest_gvt_, event.key.time));
  }

  void undone(const EventHeader& event) {
    stopwatch.undone(event);
    tracer_.undone(event);
  }

  void rolled_back(const EventHeader& /*cause*/, WorkerId by, std::size_t count) {
    undone_by_[groups_.of(by)] += count;
  }

  void committed(const EventHeader& event, std::uint64_t sends) { prefix_.committed(event, sends); }

  /// False once the prefix is complete, so that the worker can commit without visiting each event.
  [[nodiscard]] bool watches_commits() const { return latest_gvt_ <= prefix_.end.time; }

  void advanced(const Progress& progress) {
    count_staged();
    stopwatch.advanced(progress);
    progress_.advanced(progress);
    // Once no event is left, GVT leaps to the end of the run, which may be infinitely far.
    const bool over = progress.all.earliest.time == never;
    latest_gvt_ = over ? std::max(latest_gvt_, progress.front) : std::min(progress.gvt, end_);
    latest_.seconds = progress.seconds - stopwatch.origin();
    latest_.lead = scale_.span(latest_gvt_, progress.front);
    if (samples_.due(latest_.seconds)) samples_.add(sample());
  }

  /// Writes what `take_over` reads. Events are handed over once; the rest are totals.
  [[gnu::cold]] void hand_over(Bytes& out) {
    count_staged();
    samples_.add(sample());
    put(out, samples_.samples, undone_by_, tracer_.events, tracer_.activities, tracer_.cut());
    put(out, offsets_.offsets, prefix_.end, prefix_.events);
    prefix_.events.clear();
  }

  [[gnu::cold]] static void take_over(ByteReader& in, WorkerRecording& worker,
                                      observe::Recording& all) {
    worker.samples = get<Vector<Sample>>(in);
    worker.undone_by = get<Vector<std::uint64_t>>(in);
    worker.events.append(get<Vector<TracedEvent>>(in));
    worker.activities.append(get<Vector<TracedActivity>>(in));
    worker.trace_cut = get<bool>(in);
    all.offsets += get<Offsets>(in);
    all.prefix_end = std::min(all.prefix_end, get<Key>(in));
    for (const auto& event : get<Vector<CommittedEvent>>(in)) all.prefix.push_back(event);
  }

  Stopwatch stopwatch;

 private:
  [[gnu::noinline]] void count_staged() { offsets_.count_staged(scale_, latest_gvt_); }

  static std::size_t share(std::size_t total, const Setting& setting) {
    return total == 0 ? 0 : (total - 1) / setting.layout.workers + 1;
  }

  [[nodiscard]] Sample sample() const {
    return {latest_.seconds, scale_.value(latest_gvt_), latest_.lead, stopwatch.executed_events(),
            stopwatch.undone_events()};
  }

  WorkerId self_ = stopwatch.setting().worker;
  TimeScale scale_ = stopwatch.setting().scale;
  Stamp latest_gvt_ = 0;
  Stamp end_ = never;
  PrefixLog prefix_;
  Tracer tracer_;
  Sample latest_;
  SampleLog samples_;
  OffsetLog offsets_;
  WorkerGroups groups_{stopwatch.setting().layout.workers};
  Vector<std::uint64_t> undone_by_ = Vector<std::uint64_t>(groups_.count());
  observe::ProgressLine::Probe progress_;
};

}  // namespace warpkit::detail

namespace warpkit::observe {

/// An observer that keeps a Recording, for reports and traces. Its results are gathered at the end
/// of each run, so reading them is not collective.
class Recorder {
 public:
  static constexpr Axis axis = Axis::observe;
  static constexpr std::string_view name = "observe::Recorder";

  RecordingLimits limits;  ///< read when the LPs are made: set it first
  ProgressLine progress;   ///< shows nothing until its `show_on` is called

  /// Makes each later run throw an Error at its start, on every rank, unless rank 0 can write this
  /// file. It writes nothing itself.
  void will_write(std::string path) { paths_.push_back(std::move(path)); }

  /// Of all runs so far, and the same on every rank.
  [[nodiscard]] const Recording& recording() const { return recording_; }
  [[nodiscard]] const Statistics& statistics() const { return recording_.statistics; }

  using Probe = detail::RecorderProbe;

  Probe probe(const Setting& setting) {
    if (setting.worker == 0) is_rank_0_ = true;
    return {setting, limits, progress};
  }

  void starting() const {
    if (is_rank_0_) std::for_each(paths_.begin(), paths_.end(), require_writable);
  }

  void stopped() noexcept { progress.stopped(); }

  [[gnu::cold]] void finished(const std::vector<Probe*>& probes, const Summary& summary,
                              const auto& exchange) {
    stopped();
    detail::Vector<const detail::Stopwatch*> stopwatches;
    Bytes mine;
    for (Probe* each : probes) {
      stopwatches.push_back(&each->stopwatch);
      each->hand_over(mine);
    }
    recording_.statistics = detail::gather_statistics(stopwatches, summary, exchange);
    recording_.scale = stopwatches[0]->setting().scale;
    recording_.workers.resize(summary.layout.workers);
    recording_.offsets = {};
    auto worker = recording_.workers.begin();
    for (const Bytes& bytes : exchange(mine)) {
      for (ByteReader in(bytes.view()); !in.empty();) Probe::take_over(in, *worker++, recording_);
    }
    std::erase_if(recording_.prefix, [&](const detail::CommittedEvent& event) {
      return !(event.key < recording_.prefix_end);
    });
  }

 private:
  Recording recording_;
  std::vector<std::string> paths_;
  bool is_rank_0_ = false;
};

}  // namespace warpkit::observe

#include <warpkit/host/leave.inc>
