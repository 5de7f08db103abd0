// A worker's packets during one segment of a run, and those who count them: the GVT policy and the
// safe horizon.
#pragma once

#include <cstdint>
#include <utility>

#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/kernel/segment.hpp>
#include <warpkit/runtime/ordered_effects.hpp>
#include <warpkit/worker/horizon.hpp>

namespace warpkit::detail {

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
      prefetch_lines(packet->bytes.data(), std::min<std::size_t>(packet->bytes.size(), 4096));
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
      case Topic::migration:
        kernel_.receive_lps(in);
        [[fallthrough]];
      case Topic::events:
        router_.receive(in);
        if (router_.has_antis()) {
          kernel_.resolve_anti_events();
          kernel_.enter(observe::Activity::communication);
        }
        break;
      case Topic::gvt:
        gvt->heard(envelope.from, in.bytes);
        break;
      case Topic::output:
        collector.hear(in);
        break;
      case Topic::balance:
        kernel_.hear_balancer(envelope.from, in.bytes);
        break;
    }
  }

  Kernel& kernel_;
  Router& router_ = kernel_.router();
  Link& link_;
  std::int64_t balance_ = 0;  ///< packets of every topic, sent less received
  bool moved_ = false;
  bool draining_ = false;
};

}  // namespace warpkit::detail
