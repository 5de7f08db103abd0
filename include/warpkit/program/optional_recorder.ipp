// The bodies for optional_recorder.hpp.
#pragma once

#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/observe/recorder.hpp>
#include <warpkit/program/optional_recorder.hpp>

namespace warpkit::detail {

struct OptionalRecorder::Probe::Probes {
  UniquePtr<RecorderProbe> full;
  observe::ProgressLine::Probe line;
};

OptionalRecorder::OptionalRecorder() : recorder(new observe::Recorder) {}
OptionalRecorder::~OptionalRecorder() = default;

OptionalRecorder::Probe::Probe(OptionalRecorder& owner, const Setting& setting)
    : records_(owner.records), probes_(new Probes{{}, owner.recorder->progress.probe(setting)}) {
  if (records_) probes_->full.reset(new RecorderProbe(owner.recorder->probe(setting)));
}
OptionalRecorder::Probe::Probe(Probe&& other) noexcept = default;
OptionalRecorder::Probe::~Probe() = default;

bool OptionalRecorder::Probe::watches_commits() const {
  return records_ && probes_->full->watches_commits();
}

void OptionalRecorder::Probe::started(Stamp end) {
  records_ ? probes_->full->started(end) : probes_->line.started(end);
}

void OptionalRecorder::Probe::advanced(const Progress& progress) {
  records_ ? probes_->full->advanced(progress) : probes_->line.advanced(progress);
}

void OptionalRecorder::Probe::enter(observe::Activity next) {
  if (records_) probes_->full->enter(next);
}

void OptionalRecorder::Probe::record(Hook hook, const EventHeader& event, std::uint64_t number,
                                     std::size_t count) {
  RecorderProbe& full = *probes_->full;
  if (hook == Hook::executing) return full.executing(event);
  if (hook == Hook::executed) return full.executed(event);
  if (hook == Hook::staged) return full.staged(event, number != 0);
  if (hook == Hook::saving) return full.saving(event);
  if (hook == Hook::committed) return full.committed(event, number);
  if (hook == Hook::undone) return full.undone(event);
  const auto worker = static_cast<WorkerId>(number);
  hook == Hook::cancelled ? full.cancelled(event, worker) : full.rolled_back(event, worker, count);
}

void OptionalRecorder::stopped() noexcept { recorder->stopped(); }

void OptionalRecorder::finished(const std::vector<Probe*>& probes, const Summary& summary,
                                FunctionRef<std::vector<Bytes>(const Bytes&)> exchange) {
  if (!records) return;
  std::vector<RecorderProbe*> full(probes.size());
  for (std::size_t index = 0; index < full.size(); ++index)
    full[index] = probes[index]->probes_->full.get();
  recorder->finished(full, summary, exchange);
}

}  // namespace warpkit::detail
