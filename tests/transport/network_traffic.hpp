// A workload that holds any Network to its contract: all-to-all packets between reductions.
#pragma once

#include <doctest/doctest.h>

#include <algorithm>
#include <cstdint>
#include <memory>
#include <vector>

#include <warpkit/transport/network.hpp>

namespace traffic_test {

using warpkit::WorkerId;
using warpkit::detail::Network;
using warpkit::detail::Packet;
using warpkit::detail::Step;

/// In each round a worker sends `burst` packets to every other one, then joins a reduction.
struct Plan {
  std::uint32_t rounds = 100;
  std::uint32_t burst = 3;
  std::vector<std::size_t> sizes{0, 1, 40, 700};  ///< of the packets, in turn
};

class Talker {
 public:
  Talker(Network& network, WorkerId self, Plan plan)
      : layout_(network.layout()),
        link_(&network.link(self)),
        self_(self),
        plan_(std::move(plan)),
        heard_(layout_.workers) {}

  Step step() {
    const std::uint64_t before = received + sent_ + round_;
    const std::uint32_t settled = round_;
    while (const Packet* packet = link_->receive()) inspect(*packet);
    for (WorkerId peer = 0; peer < layout_.workers; ++peer) {
      // A reduction and a sweep later, all that this process sent before it must have arrived.
      if (peer != self_ && layout_.is_local(peer)) expect(heard_[peer] >= settled * plan_.burst);
    }
    if (round_ == plan_.rounds) return received == expected() ? Step::done : Step::idle;
    if (open_) {
      conclude();
    } else if (send_burst()) {
      contribute();
    }
    return received + sent_ + round_ == before ? Step::idle : Step::busy;
  }

  [[nodiscard]] std::uint64_t expected() const {
    return std::uint64_t{plan_.rounds} * plan_.burst * (layout_.workers - 1);
  }

  std::uint64_t received = 0;
  std::uint64_t faults = 0;

 private:
  void expect(bool truth) { faults += truth ? 0 : 1; }

  [[nodiscard]] std::size_t size_of(std::uint32_t serial) const {
    return plan_.sizes[serial % plan_.sizes.size()];
  }

  static std::byte content(WorkerId from, std::uint32_t serial, std::size_t at) {
    return static_cast<std::byte>(from + serial + at + at / 251);
  }

  bool send_burst() {
    const std::uint32_t peers = layout_.workers - 1;
    for (; sent_ < (round_ + 1) * plan_.burst * peers; ++sent_) {
      if (!packed_) pack((self_ + 1 + sent_ % peers) % layout_.workers, sent_ / peers);
      packed_ = !link_->send(out_);
      if (packed_) return false;
      expect(out_.bytes.empty() && out_.parcels.empty());
    }
    return true;
  }

  void pack(WorkerId to, std::uint32_t serial) {
    out_.envelope = {warpkit::Key::at(serial), self_, to, serial, 7};
    std::byte* bytes = out_.bytes.extend(size_of(serial));
    for (std::size_t at = 0; at < out_.bytes.size(); ++at) bytes[at] = content(self_, serial, at);
    if (layout_.is_local(to) && serial % 3 == 0) {
      out_.parcels.push_back(std::make_shared<std::uint32_t>(serial));
    }
  }

  void inspect(const Packet& packet) {
    const auto& [earliest, from, to, serial, topic] = packet.envelope;
    expect(to == self_ && topic == 7 && earliest == warpkit::Key::at(serial));
    expect(packet.bytes.size() == size_of(serial));
    std::size_t at = 0;
    for (const std::byte byte : packet.bytes.view()) expect(byte == content(from, serial, at++));
    expect(packet.parcels.size() == (layout_.is_local(from) && serial % 3 == 0 ? 1U : 0U));
    for (const auto& parcel : packet.parcels) {
      expect(*std::static_pointer_cast<std::uint32_t>(parcel) == serial);
    }
    ++heard_[from];
    ++received;
  }

  /// Now and then the list of sums is longer than any one message.
  [[nodiscard]] std::size_t sums_of(WorkerId worker) const {
    return round_ % 16 == 5 && worker == 0 ? 3000 : (worker + round_) % 4;
  }

  void contribute() {
    warpkit::Tally tally;
    tally.reset();
    tally.least = round_ + (self_ + round_) % layout_.workers;
    tally.report.executed_events = self_ + 1;
    tally.sums.assign(sums_of(self_), -1);
    link_->reduce(tally);
    open_ = true;
  }

  void conclude() {
    const warpkit::Tally* result = link_->reduced();
    if (result == nullptr) return;
    std::vector<std::int64_t> sums;
    for (WorkerId worker = 0; worker < layout_.workers; ++worker) {
      sums.resize(std::max(sums.size(), sums_of(worker)));
      for (std::size_t i = 0; i < sums_of(worker); ++i) --sums[i];
    }
    expect(result->sums == sums && result->least == round_);
    expect(result->report.executed_events == layout_.workers * (layout_.workers + 1) / 2);
    expect(link_->reduced() == result);
    open_ = false;
    ++round_;
  }

  warpkit::Layout layout_;
  warpkit::detail::Link* link_;
  WorkerId self_;
  Plan plan_;
  std::vector<std::uint32_t> heard_;
  Packet out_;
  std::uint32_t round_ = 0;
  std::uint32_t sent_ = 0;
  bool packed_ = false;
  bool open_ = false;
};

inline std::vector<Talker> talkers(Network& network, const Plan& plan) {
  std::vector<Talker> all;
  all.reserve(network.layout().local());
  for (WorkerId i = 0; i < network.layout().local(); ++i) {
    all.emplace_back(network, network.layout().first() + i, plan);
  }
  return all;
}

inline void check_traffic(Network& network, const Plan& plan) {
  std::vector<Talker> all = talkers(network, plan);
  network.drive([&](WorkerId worker) { return all[worker - network.layout().first()].step(); });
  for (const Talker& talker : all) {
    CHECK(talker.received == talker.expected());
    CHECK(talker.faults == 0);
  }
}

}  // namespace traffic_test
