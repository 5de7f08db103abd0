// The observer of a program: it shows progress, and records only if a flag asks for that.
#pragma once

#include <memory>
#include <vector>

#include <warpkit/base/function_ref.hpp>
#include <warpkit/host/once.hpp>
#include <warpkit/observe/recorder.hpp>

namespace warpkit::detail {

template <class = void>
class OptionalRecorder {
 public:
  static constexpr Axis axis = Axis::observe;
  static constexpr std::string_view name = observe::Recorder::name;

  observe::Recorder recorder;
  bool records = false;  ///< read when the LPs are made

  class Probe {
   public:
    static constexpr bool counts_anti_events = RecorderProbe::counts_anti_events;

    [[gnu::cold, gnu::noinline]] Probe(OptionalRecorder& owner, const Setting& setting)
        : full_(owner.records ? new RecorderProbe(owner.recorder.probe(setting)) : nullptr),
          line_(owner.recorder.progress.probe(setting)) {}

    [[nodiscard]] bool sees_events() const { return full_ != nullptr; }
    [[nodiscard]] bool watches_commits() const { return full_ && full_->watches_commits(); }

    [[gnu::noinline]] void started(Stamp end) { full_ ? full_->started(end) : line_.started(end); }
    [[gnu::noinline]] void advanced(const Progress& progress) {
      full_ ? full_->advanced(progress) : line_.advanced(progress);
    }

    void enter(observe::Activity next) { pass<&RecorderProbe::enter>(next); }
    void saving(const EventHeader& event) { pass<&RecorderProbe::saving>(event); }
    void executing(const EventHeader& event) { pass<&RecorderProbe::executing>(event); }
    void executed(const EventHeader& event) { pass<&RecorderProbe::executed>(event); }
    void staged(EventHeader event, bool local) { pass<&RecorderProbe::staged>(event, local); }
    void cancelled(const EventHeader& event, WorkerId to) {
      pass<&RecorderProbe::cancelled>(event, to);
    }
    void undone(const EventHeader& event) { pass<&RecorderProbe::undone>(event); }
    void rolled_back(const EventHeader& cause, WorkerId by, std::size_t count) {
      pass<&RecorderProbe::rolled_back>(cause, by, count);
    }
    void committed(const EventHeader& event, std::uint64_t sends) {
      pass<&RecorderProbe::committed>(event, sends);
    }

   private:
    friend OptionalRecorder;

    template <auto Hook>
    [[gnu::always_inline]] void pass(const auto&... arguments) {
      if (full_) [[unlikely]]
        (*full_.*Hook)(arguments...);
    }

    std::unique_ptr<RecorderProbe> full_;
    observe::ProgressLine::Probe line_;
  };

  Probe probe(const Setting& setting) { return {*this, setting}; }
  void stopped() noexcept { recorder.stopped(); }

  [[gnu::cold, gnu::noinline]] void finished(
      const std::vector<Probe*>& probes, const Summary& summary,
      FunctionRef<std::vector<Bytes>(const Bytes&)> exchange) {
    if (!records) return;
    std::vector<RecorderProbe*> full;
    full.reserve(probes.size());
    for (Probe* each : probes) full.push_back(each->full_.get());
    recorder.finished(full, summary, exchange);
  }
};
WARPKIT_DETAIL_ONCE(class OptionalRecorder<>);

}  // namespace warpkit::detail
