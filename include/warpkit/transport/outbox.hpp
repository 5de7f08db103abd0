// Gathers a worker's events into packets, and decides when each leaves (Wilmarth, "POSE: Scalable
// General-Purpose Parallel Discrete Event Simulation", chapter 8: streaming, priority streaming and
// mesh routing). What it holds is unsent, and so counts towards the worker's earliest key.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <forward_list>
#include <vector>

#include <warpkit/options.hpp>
#include <warpkit/transport/network.hpp>

namespace warpkit::detail {

enum class Topic : std::uint32_t { events, migration, gvt, output, balance };

/// Beside its topic, a packet carries the parity of its generation for the safe horizon.
inline constexpr std::uint32_t odd_generation = 256;

constexpr Topic topic_of(const Envelope& envelope) {
  return Topic{envelope.topic & ~odd_generation};
}

/// Whether the GVT policy has to know of such a packet.
constexpr bool carries_events(const Envelope& envelope) {
  return topic_of(envelope) <= Topic::migration;
}

class Outbox {
 public:
  /// The events that wait for one worker.
  struct Lane {
    Packet packet;
    std::uint32_t events = 0;
    bool has_anti = false;
    std::size_t owned = 0;  ///< by its parcels
    double since = -1;      ///< when a flush first found it

    void count(const Key& key) {
      ++events;
      if (key < packet.envelope.earliest) packet.envelope.earliest = key;
    }
  };

  /// When to send what is neither full nor old.
  struct Occasion {
    double now = 0;
    Stamp due = 0;  ///< an event up to this time is urgent
    bool everything = false;
  };

  Outbox(const Layout& layout, WorkerId self, const Batching& batching)
      : layout_(layout),
        self_(self),
        batching_(batching),
        side_(batching.mesh ? static_cast<std::uint32_t>(std::ceil(std::sqrt(layout.workers))) : 0),
        lane_of_(layout.workers) {}

  /// The lane of the first hop towards a worker.
  Lane& lane(WorkerId destination) {
    const WorkerId hop = side_ == 0 ? destination : mesh_hop(destination);
    Lane* lane = lane_of_[hop];
    return lane != nullptr ? *lane : open(hop);
  }

  /// A packet of its own, which leaves at the next flush.
  Packet& letter(WorkerId to, Topic topic) {
    Packet& packet = letters_.emplace_back();
    packet.envelope = {last_key, self_, to, 0, static_cast<std::uint32_t>(topic)};
    return packet;
  }

  [[nodiscard]] std::size_t size() const { return open_.size() + letters_.size(); }
  [[nodiscard]] bool has_letters() const { return !letters_.empty(); }

  /// A receiver is so far behind that the worker should wait for it.
  [[nodiscard]] bool congested() const { return congested_; }

  [[nodiscard]] Key earliest() const {
    Key key = last_key;
    for (const Lane* lane : open_) key = std::min(key, lane->packet.envelope.earliest);
    for (const Packet& packet : letters_) key = std::min(key, packet.envelope.earliest);
    return key;
  }

  /// Offers the packets whose time has come to `send`, which returns false to refuse one.
  template <class Send>
  void flush(const Occasion& occasion, Send&& send) {
    congested_ = false;
    std::erase_if(open_, [&](Lane* lane) {
      if (!ready(*lane, occasion)) return false;
      const WorkerId hop = lane->packet.envelope.to;
      if (!send(lane->packet)) {
        congested_ = congested_ || lane->packet.bytes.size() + lane->owned > longest_backlog;
        return false;
      }
      lane_of_[hop] = nullptr;
      spare_.push_back(lane);
      return true;
    });
    if (!letters_.empty()) std::erase_if(letters_, send);
  }

 private:
  static constexpr std::size_t longest_backlog = 32768;

  /// To the destination's column within this row; but down this column first if the last row is
  /// short and has no such worker.
  [[nodiscard]] WorkerId mesh_hop(WorkerId destination) const {
    const WorkerId across = self_ - self_ % side_ + destination % side_;
    if (across == self_) return destination;
    return across < layout_.workers ? across : destination - destination % side_ + self_ % side_;
  }

  [[gnu::noinline]] Lane& open(WorkerId hop) {
    if (spare_.empty()) spare_.push_back(&lanes_.emplace_front());
    Lane& lane = *spare_.back();
    open_.push_back(&lane);
    spare_.pop_back();
    lane.packet.envelope = {last_key, self_, hop, 0, static_cast<std::uint32_t>(Topic::events)};
    lane.events = 0;
    lane.owned = 0;
    lane.has_anti = false;
    lane.since = -1;
    return *(lane_of_[hop] = &lane);
  }

  bool ready(Lane& lane, const Occasion& occasion) const {
    if (occasion.everything) return true;
    if (batching_.urgent && (lane.has_anti || lane.packet.envelope.earliest.time <= occasion.due))
      return true;
    if (lane.since < 0) lane.since = occasion.now;
    const std::uint32_t size = batching_.events != 0 ? batching_.events : default_events;
    const double age = batching_.age != 0 ? batching_.age : default_age;
    return lane.events >= size || occasion.now - lane.since >= age;
  }

  static constexpr std::uint32_t default_events = 64;
  static constexpr double default_age = 50e-6;

  Layout layout_;
  WorkerId self_;
  Batching batching_;
  std::uint32_t side_;
  bool congested_ = false;
  std::vector<Lane*> lane_of_;
  std::vector<Lane*> open_;
  std::vector<Lane*> spare_;
  std::forward_list<Lane> lanes_;
  std::vector<Packet> letters_;
};

}  // namespace warpkit::detail
