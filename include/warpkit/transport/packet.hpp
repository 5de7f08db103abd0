// What one worker sends to another.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <utility>

#include <warpkit/base/vector.hpp>
#include <warpkit/model/key.hpp>
#include <warpkit/serial/serializer.hpp>

namespace warpkit {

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

/// An object that changes hands without being serialised, between workers that share memory.
using Parcel = std::shared_ptr<void>;

/// The most that one queue or outbox keeps in empty buffers for reuse, whatever the budget.
inline constexpr std::size_t most_spare_bytes = std::size_t{4} << 20U;

struct Packet {
  Envelope envelope;
  Bytes bytes;
  Vector<Parcel> parcels;

  /// What it has allocated, used or not. The parcels' objects are not included.
  [[nodiscard]] std::size_t buffer_bytes() const {
    return bytes.capacity() + parcels.capacity() * sizeof(Parcel);
  }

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
