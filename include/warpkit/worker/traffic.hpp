// A worker's traffic during one run: what it sends and receives, and the GVT policy that counts it.
#pragma once

#include <cstdint>
#include <utility>

#include <warpkit/run/collector.hpp>
#include <warpkit/run/run.hpp>
#include <warpkit/worker/migration.hpp>

namespace warpkit::detail {

template <class Site>
class Traffic {
  using Config = typename Site::Config;

 public:
  Traffic(Site& site, Link& link, Outputs& outputs)
      : gvt(site.setting),
        collector(site.setting.layout, site.setting.worker, outputs),
        site_(&site),
        link_(&link) {}

  /// Packets of every topic: sent or waiting to be, less received.
  [[nodiscard]] std::int64_t balance() const {
    return balance_ + static_cast<std::int64_t>(site_->outbox.size());
  }

  /// True once after any packet has come or gone.
  bool moved() { return std::exchange(moved_, false); }

  [[gnu::noinline]] void receive() {
    while (Packet* packet = link_->receive()) {
      const Envelope envelope = packet->envelope;
      // Another core wrote it: ask for its lines together, not one after the other.
      for (std::size_t at = 0; at < std::min<std::size_t>(packet->bytes.size(), 4096);
           at += cache_line)
        __builtin_prefetch(packet->bytes.data() + at);
      PacketReader in(*packet, site_->setting.layout.is_local(envelope.from));
      open(envelope, in);
      if (carries_events(envelope)) gvt.received(envelope);  // after the rollbacks that it caused
      --balance_;
      moved_ = true;
    }
  }

  [[gnu::noinline]] void flush(const Outbox::Occasion& occasion) {
    site_->outbox.flush(occasion, [&](Packet& packet) {
      packet.envelope.colour = gvt.colour();
      const Envelope envelope = packet.envelope;
      const std::size_t bytes = packet.bytes.size();
      if (!link_->send(packet)) return false;
      if (carries_events(envelope)) gvt.sent(envelope);
      ++balance_;
      ++site_->counters.messages;
      site_->counters.bytes += bytes;
      return moved_ = true;
    });
  }

  typename Config::Gvt gvt;
  Collector collector;

 private:
  void open(const Envelope& envelope, PacketReader& in) {
    Site& site = *site_;
    switch (Topic{envelope.topic}) {
      case Topic::migration:
        if constexpr (Config::moves) Mover<Site>::welcome(site, in);
        [[fallthrough]];
      case Topic::events:
        while (!in.bytes.empty()) deliver(site, decode(site, in));
        if (!site.local_antis.empty()) {
          resolve_antis(site);
          WARPKIT_DETAIL_HOOK(site.probe.enter(observe::Activity::communication));
        }
        break;
      case Topic::gvt:
        WARPKIT_DETAIL_HOOK(gvt.heard(envelope.from, in.bytes));
        break;
      case Topic::output:
        collector.hear(in);
        break;
      case Topic::balance:
        WARPKIT_DETAIL_HOOK(site.balancer.heard(envelope.from, in.bytes));
        break;
    }
  }

  Site* site_;
  Link* link_;
  std::int64_t balance_ = 0;
  bool moved_ = false;
};

}  // namespace warpkit::detail
