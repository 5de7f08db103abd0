// Gathers a worker's events into packets, and decides when each leaves (Wilmarth, "POSE: Scalable
// General-Purpose Parallel Discrete Event Simulation", chapter 8: streaming, priority streaming and
// mesh routing). What it holds is unsent, and so counts towards the worker's earliest key.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <list>
#include <utility>

#include <warpkit/transport/batching.hpp>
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
    WorkerId hop = 0;
    Lane* next = nullptr;  ///< in its bucket of the outbox's hash table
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
        buckets_(std::bit_ceil(std::min(layout.workers, first_buckets))) {}

  /// The lane of the first hop towards a worker.
  Lane& lane(WorkerId destination) {
    const WorkerId hop = side_ == 0 ? destination : mesh_hop(destination);
    for (Lane* lane = buckets_[hop & mask_]; lane != nullptr; lane = lane->next) {
      if (lane->hop == hop) [[likely]]
        return *lane;
    }
    return open(hop);
  }

  /// A packet of its own, which leaves at the next flush.
  Packet& letter(WorkerId to, Topic topic) {
    Packet& packet = letters_.emplace_back();
    packet.envelope = {last_key, self_, to, 0, static_cast<std::uint32_t>(topic)};
    return packet;
  }

  [[nodiscard]] std::size_t size() const { return open_.size() + letters_.size(); }
  [[nodiscard]] bool has_letters() const { return !letters_.empty(); }

  /// The memory of its lanes and letters, unsent or spare, as the last flush left them.
  [[nodiscard]] std::size_t bytes() const { return unsent_bytes_ + spare_bytes_; }

  /// Bounds the empty lanes that it keeps for reuse.
  void limit_spare(std::size_t bytes) {
    spare_limit_ = std::min(bytes, most_spare_bytes);
    trim_spare();
  }

  /// A receiver is so far behind that the worker should wait for it.
  [[nodiscard]] bool congested() const { return congested_; }

  [[nodiscard]] Key earliest() const {
    Key key = last_key;
    for (const Lane& lane : open_) key = std::min(key, lane.packet.envelope.earliest);
    for (const Packet& packet : letters_) key = std::min(key, packet.envelope.earliest);
    return key;
  }

  /// Offers the packets whose time has come to `send`, which returns false to refuse one.
  void flush(const Occasion& occasion, const auto& send) {
    congested_ = false;
    unsent_bytes_ = 0;
    for (auto next = open_.begin(); next != open_.end();) {
      const auto lane = next++;
      if (ready(*lane, occasion)) {
        if (send(lane->packet)) {
          close(lane);
          continue;
        }
        congested_ = congested_ || lane->packet.bytes.size() + lane->owned > longest_backlog;
      }
      unsent_bytes_ += bytes_of(*lane);
    }
    if (letters_.empty()) return;
    letters_.erase_if(send);
    for (const Packet& letter : letters_) unsent_bytes_ += sizeof letter + letter.buffer_bytes();
  }

 private:
  using Lanes = std::list<Lane>;

  static constexpr std::size_t longest_backlog = 32768;
  static constexpr std::uint32_t first_buckets = 64;

  static std::size_t bytes_of(const Lane& lane) { return sizeof lane + lane.packet.buffer_bytes(); }

  /// To the destination's column within this row; but down this column first if the last row is
  /// short and has no such worker.
  [[nodiscard]] WorkerId mesh_hop(WorkerId destination) const {
    const WorkerId across = self_ - self_ % side_ + destination % side_;
    if (across == self_) return destination;
    return across < layout_.workers ? across : destination - destination % side_ + self_ % side_;
  }

  [[gnu::noinline]] Lane& open(WorkerId hop) {
    if (open_.size() == buckets_.size()) double_buckets();
    if (spare_.empty()) {
      open_.emplace_back();
    } else {
      spare_bytes_ -= bytes_of(spare_.front());
      open_.splice(open_.end(), spare_, spare_.begin());
    }
    Lane& lane = open_.back();
    lane.hop = hop;
    lane.packet.envelope = {last_key, self_, hop, 0, static_cast<std::uint32_t>(Topic::events)};
    lane.events = 0;
    lane.owned = 0;
    lane.has_anti = false;
    lane.since = -1;
    add_to_bucket(lane);
    return lane;
  }

  void close(Lanes::iterator lane) {
    Lane** link = &buckets_[lane->hop & mask_];
    while (*link != &*lane) link = &(*link)->next;
    *link = lane->next;
    spare_bytes_ += bytes_of(*lane);
    spare_.splice(spare_.begin(), open_, lane);
    trim_spare();
  }

  void trim_spare() {
    for (; spare_bytes_ > spare_limit_; spare_.pop_back()) spare_bytes_ -= bytes_of(spare_.back());
  }

  void add_to_bucket(Lane& lane) { lane.next = std::exchange(buckets_[lane.hop & mask_], &lane); }

  void double_buckets() {
    buckets_ = Vector<Lane*>(2 * buckets_.size());
    mask_ = buckets_.size() - 1;
    for (Lane& lane : open_) add_to_bucket(lane);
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
  /// The open lanes by hop: a hash table that grows with them, not with the number of workers.
  Vector<Lane*> buckets_;
  std::size_t mask_ = buckets_.size() - 1;
  Lanes open_;
  Lanes spare_;  ///< the last one used comes first
  std::size_t unsent_bytes_ = 0;
  std::size_t spare_bytes_ = 0;
  std::size_t spare_limit_ = most_spare_bytes;
  Vector<Packet> letters_;
};

}  // namespace warpkit::detail
