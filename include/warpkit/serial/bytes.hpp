// The buffers that values are written to and read from.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <span>
#include <utility>

#include <warpkit/base/error.hpp>
#include <warpkit/base/vector.hpp>

namespace warpkit {

/// A growing buffer that keeps its capacity when cleared and never zeroes it.
class Bytes {
 public:
  Bytes() = default;
  Bytes(const Bytes& other) { append(other.view()); }
  Bytes(Bytes&& other) noexcept = default;
  Bytes& operator=(Bytes other) noexcept {
    swap(other);
    return *this;
  }

  [[nodiscard]] std::byte* data() { return bytes_.data(); }
  [[nodiscard]] std::size_t size() const { return bytes_.size(); }
  [[nodiscard]] std::size_t capacity() const { return bytes_.capacity(); }
  [[nodiscard]] bool empty() const { return bytes_.empty(); }
  [[nodiscard]] std::span<const std::byte> view() const { return {bytes_.data(), size()}; }
  void clear() { bytes_.clear(); }

  /// Adds `count` bytes for the caller to fill, and returns the first. Growing may move the buffer,
  /// which invalidates earlier pointers and views.
  std::byte* extend(std::size_t count) {
    if (bytes_.room() < count) [[unlikely]]
      grow(count);
    return bytes_.claim(count);
  }

  /// Copies `bytes` to the end. They must not lie in this buffer.
  void append(std::span<const std::byte> bytes) {
    if (!bytes.empty()) std::memcpy(extend(bytes.size()), bytes.data(), bytes.size());
  }

  void swap(Bytes& other) noexcept { bytes_.swap(other.bytes_); }

 private:
  [[gnu::noinline]] void grow(std::size_t count) {
    bytes_.reserve(std::max({size() + count, 2 * capacity(), std::size_t{128}}));
  }

  detail::Vector<std::byte> bytes_;
};

/// Reads bytes from the front of a span, which must outlive it.
class ByteReader {
 public:
  explicit ByteReader(std::span<const std::byte> bytes) : rest_(bytes) {}

  [[nodiscard]] bool empty() const { return rest_.empty(); }
  /// The number of bytes not yet taken.
  [[nodiscard]] std::size_t size() const { return rest_.size(); }

  /// Returns the next `count` bytes, and moves past them. Throws an Error if fewer are left.
  std::span<const std::byte> take(std::size_t count) {
    if (count > rest_.size()) [[unlikely]]
      detail::throw_error("the data ends in the middle of a value");
    return std::exchange(rest_, rest_.subspan(count)).first(count);
  }

 private:
  std::span<const std::byte> rest_;
};

}  // namespace warpkit
