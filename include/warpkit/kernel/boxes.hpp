// The payloads that do not fit into an event, and so lie in boxes, as code that does not know their
// types sees them. core/payloads.hpp has the rest.
#pragma once

#include <cstddef>

#include <warpkit/storage/arena.hpp>
#include <warpkit/storage/event.hpp>
#include <warpkit/transport/packet.hpp>

namespace warpkit::detail {

/// An `EventHeader` here is always that of a whole event, and never that of an anti-event.
class Boxes {
 public:
  /// Whether the model has any such payload.
  [[nodiscard]] bool any() const { return boxed_ != nullptr; }
  [[nodiscard]] bool has_box(const EventHeader& event) const {
    return any() && boxed_[event.kind()];
  }

  /// Of all boxes ever made.
  [[nodiscard]] std::size_t bytes_made() const { return made_; }
  /// An estimate of what the payloads own that cannot be walked.
  [[nodiscard]] virtual std::size_t hidden_bytes() const = 0;

  void free(const EventHeader& event) {
    if (has_box(event)) free_all(&event, 1);
  }

  /// For so many events in a row. A box is freed when the last copy of its event is.
  virtual void free_all(const EventHeader* events, std::size_t count) = 0;
  /// Lets one more copy of each event own its box.
  virtual void share_all(const EventHeader* events, std::size_t count) = 0;

  /// Moves the event's payload into a box of `to`, which belongs to another kernel.
  virtual void move(EventHeader& event, Boxes& to) = 0;

  /// Moves the payload into a packet, and returns the bytes that it owns. If `meter` is given, a
  /// large payload stays on it until `unpack`.
  virtual std::size_t pack(const EventHeader& event, Packet& packet, bool same_memory,
                           Meter* meter) = 0;
  virtual void unpack(EventHeader& event, PacketReader& in, Meter& meter) = 0;

 protected:
  /// `boxed` says by kind which events have a box, and is null if none has.
  explicit Boxes(const bool* boxed) : boxed_(boxed) {}
  ~Boxes() = default;

  const bool* boxed_;
  std::size_t made_ = 0;
};

}  // namespace warpkit::detail
