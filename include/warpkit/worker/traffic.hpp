// A worker's packets during one segment of a run, and those who count them: the GVT policy and the
// safe horizon.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <utility>

#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/kernel/segment.hpp>
#include <warpkit/policy/setting.hpp>
#include <warpkit/runtime/ordered_effects.hpp>
#include <warpkit/transport/outbox.hpp>

namespace warpkit::detail {

/// The time before which nothing can still arrive, for a model that promises a least delay
/// (Jefferson and Barnes, "Virtual Time III"). It rides on any GVT policy's reports.
///
/// Whatever is sent after a worker's report comes from an event at GVT or later, and so is due at
/// GVT plus the least delay or later. That leaves the packets sent before. Those of the present
/// generation are bounded by their times. Those of the last are counted; once all have arrived, the
/// bound holds, and the next generation begins.
class Horizon {
 public:
  Horizon(TimeScale scale, double least_delay) : scale_(scale), least_delay_(least_delay) {}

  [[nodiscard]] bool promised() const { return least_delay_ > 0; }
  [[nodiscard]] Stamp safe_before() const { return safe_before_; }

  void stamp(Envelope& envelope) const {
    envelope.topic = (envelope.topic & ~odd_generation) | (odd_ ? odd_generation : 0);
  }

  void sent(const Envelope& envelope) {
    ++balance_[odd_ ? 1 : 0];
    earliest_sent_ = std::min(earliest_sent_, envelope.earliest.time);
  }

  void received(const Envelope& envelope) {
    --balance_[(envelope.topic & odd_generation) != 0 ? 1 : 0];
  }

  /// `unsent` is the earliest event that has yet to leave this worker.
  void add_to(Report& mine, const Key& unsent) const {
    mine.travelling = balance_[odd_ ? 0 : 1];
    mine.arrival = std::min(earliest_sent_, unsent.time);
  }

  /// After each GVT round. The horizon stops at `end`, and at a stop that is known.
  void advance(const Report& all, const Key& gvt, Stamp end) {
    if (!promised() || all.travelling != 0) return;
    safe_before_ = std::max(safe_before_, std::min({scale_.after(gvt.time, least_delay_),
                                                    all.arrival, all.halt.time, end, never - 1}));
    // A packet sent since the report is of the last generation now, and will be counted.
    odd_ = !odd_;
    earliest_sent_ = never;
  }

 private:
  TimeScale scale_;
  double least_delay_;
  Stamp safe_before_ = 0;
  Stamp earliest_sent_ = never;            ///< in the present generation
  std::array<std::int64_t, 2> balance_{};  ///< sent less received, by parity
  bool odd_ = false;
};

class Traffic {
 public:
  Traffic(Kernel& kernel, Link& link, const RunSegment& segment, double least_delay)
      : gvt(segment.make_gvt(kernel.setting)),
        horizon(kernel.setting.scale, least_delay),
        collector(kernel.setting.layout, segment.active, kernel.setting.worker, *segment.outputs,
                  link),
        kernel_(kernel),
        link_(link) {}

  /// True once after any packet has come or gone.
  bool moved() { return std::exchange(moved_, false); }

  [[gnu::noinline]] void receive() {
    while (Packet* packet = link_.receive()) {
      const Envelope envelope = packet->envelope;
      PacketReader in(*packet, kernel_.setting.layout.is_local(envelope.from));
      open(envelope, in);
      if (carries_events(envelope)) {  // after the rollbacks that it caused
        gvt->received(envelope);
        horizon.received(envelope);
      }
      --balance_;
      moved_ = true;
    }
  }

  [[gnu::noinline]] void flush(const Outbox::Occasion& occasion) {
    router_.outbox.flush(occasion, [&](Packet& packet) {
      packet.envelope.colour = gvt->colour();
      horizon.stamp(packet.envelope);
      const Envelope envelope = packet.envelope;
      const std::size_t bytes = packet.bytes.size();
      if (!link_.send(packet)) return false;
      if (carries_events(envelope)) {
        gvt->sent(envelope);
        horizon.sent(envelope);
      }
      ++balance_;
      ++kernel_.counters.messages;
      kernel_.counters.bytes += bytes;
      return moved_ = true;
    });
  }

  /// After the last result: repeats the count of gvt::Blocking until the network is empty.
  [[gnu::cold]] Step drain(double now) {
    if (draining_) {
      flush({now, never, true});
      const Tally* result = link_.reduced();
      if (result == nullptr) return moved() ? Step::busy : Step::idle;
      if (result->sums[0] == 0) return Step::done;
    }
    receive();
    flush({now, never, true});
    const auto unsent = static_cast<std::int64_t>(router_.outbox.size());
    link_.reduce({.report = {}, .sums = {balance_ + unsent}});
    draining_ = true;
    return Step::busy;
  }

  UniquePtr<AnyGvt> gvt;
  Horizon horizon;
  Collector collector;

 private:
  void open(const Envelope& envelope, PacketReader& in) {
    switch (topic_of(envelope)) {
      case Topic::gvt:
        return gvt->heard(envelope.from, in.bytes);
      case Topic::output:
        return collector.hear(in);
      case Topic::balance:
        return kernel_.hear_balancer(envelope.from, in.bytes);
      case Topic::migration:
        kernel_.receive_lps(in);  // their events follow
        break;
      case Topic::events:
        break;
    }
    router_.receive(in);
    if (!router_.has_antis()) return;
    kernel_.resolve_anti_events();
    kernel_.enter(observe::Activity::communication);
  }

  Kernel& kernel_;
  Router& router_ = kernel_.router();
  Link& link_;
  std::int64_t balance_ = 0;  ///< packets of every topic, sent less received
  bool moved_ = false;
  bool draining_ = false;
};

}  // namespace warpkit::detail
