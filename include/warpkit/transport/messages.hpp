// What workers exchange: packets between two of them, and tallies among all.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <warpkit/model/key.hpp>
#include <warpkit/model/serializer.hpp>

namespace warpkit {

/// Workers are numbered from 0 across all processes.
using WorkerId = std::uint32_t;

/// The outside of a packet. GVT algorithms count packets; a packet's receive time is that of the
/// earliest event in it.
struct Envelope {
  Key earliest = detail::last_key;
  WorkerId from = 0;
  WorkerId to = 0;
  std::uint32_t colour = 0;  ///< for the GVT policy to set
  std::uint32_t topic = 0;   ///< for the engine
};

namespace detail {

// The bits of Report::flags.
inline constexpr std::uint64_t has_output = 1;
inline constexpr std::uint64_t out_of_time = 2;
inline constexpr std::uint64_t was_interrupted = 4;
inline constexpr std::uint64_t near_budget = 8;
inline constexpr std::uint64_t over_budget = 16;

}  // namespace detail

/// One worker's state as a GVT round collects it; merged, it is the round's result.
struct Report {
  Key earliest = detail::last_key;  ///< nothing before this is pending, unsent or travelling
  Key halt = detail::last_key;      ///< the earliest stop or error known, speculative or not
  WorkerId worker = 0;              ///< who has the earliest pending event,
  LpId lp = host;                   ///< and for which LP
  std::uint64_t flags = 0;          ///< the engine's signals, merged by OR
  std::uint64_t executed = 0;
  std::uint64_t undone = 0;
  std::uint64_t bytes = 0;

  /// Some worker waits for a result even if GVT has not moved: to stop, or to free memory.
  [[nodiscard]] bool urgent() const { return (flags & ~detail::has_output) != 0; }

  void merge(const Report& other) {
    if (other.earliest < earliest || (other.earliest == earliest && other.worker < worker)) {
      earliest = other.earliest;
      worker = other.worker;
      lp = other.lp;
    }
    halt = std::min(halt, other.halt);
    flags |= other.flags;
    executed += other.executed;
    undone += other.undone;
    bytes += other.bytes;
  }
};

/// A contribution to a reduction, or its result. Merging commutes and associates exactly.
struct Tally {
  Report report;
  Stamp least = never;             ///< merged by minimum
  std::vector<std::int64_t> sums;  ///< added by element; the shorter list is padded with zeros

  /// Back to the tally that changes nothing in a merge, without giving up memory.
  void reset() {
    report = {};
    report.worker = ~WorkerId{0};
    least = never;
    sums.clear();
  }

  void merge(const Tally& other) {
    report.merge(other.report);
    least = std::min(least, other.least);
    if (sums.size() < other.sums.size()) sums.resize(other.sums.size());
    for (std::size_t i = 0; i < other.sums.size(); ++i) sums[i] += other.sums[i];
  }
};

namespace detail {

/// An object that changes hands without being serialised, between workers that share memory.
using Parcel = std::shared_ptr<void>;

struct Packet {
  Envelope envelope;
  Bytes bytes;
  std::vector<Parcel> parcels;

  void clear() {
    envelope.earliest = last_key;
    bytes.clear();
    parcels.clear();
  }
};

/// Takes out of a packet, in order, what was put into it.
struct PacketReader {
  ByteReader bytes;
  std::span<Parcel> parcels;
  bool same_memory = false;

  PacketReader(Packet& packet, bool from_same_memory)
      : bytes(packet.bytes.view()), parcels(packet.parcels), same_memory(from_same_memory) {}
};

template <class T>
requires(!std::is_reference_v<T>) void hand_over(T&& value, Packet& packet, bool same_memory) {
  if (same_memory && !std::is_trivially_copyable_v<T>) {
    packet.parcels.push_back(std::make_shared<T>(std::forward<T>(value)));
  } else {
    put(packet.bytes, value);
  }
}

template <class T>
T take_over(PacketReader& in) {
  if (!in.same_memory || std::is_trivially_copyable_v<T>) return get<T>(in.bytes);
  const Parcel parcel = std::move(in.parcels.front());
  in.parcels = in.parcels.subspan(1);
  return std::move(*static_cast<T*>(parcel.get()));
}

}  // namespace detail
}  // namespace warpkit
