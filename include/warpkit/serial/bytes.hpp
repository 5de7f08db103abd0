// The buffers that values are written to and read from.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <memory>
#include <span>
#include <utility>

#include <warpkit/base/error.hpp>

namespace warpkit {

/// A growing buffer that keeps its capacity when cleared and never zeroes it.
class Bytes {
 public:
  Bytes() = default;
  Bytes(const Bytes& other) { append(other.view()); }
  Bytes(Bytes&& other) noexcept { swap(other); }
  Bytes& operator=(Bytes other) noexcept {
    swap(other);
    return *this;
  }
  ~Bytes() {
    if (data_ != nullptr) std::allocator<std::byte>().deallocate(data_, capacity_);
  }

  [[nodiscard]] std::byte* data() { return data_; }
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] std::size_t capacity() const { return capacity_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }
  [[nodiscard]] std::span<const std::byte> view() const { return {data_, size_}; }
  void clear() { size_ = 0; }

  /// Adds `count` bytes for the caller to fill, and returns the first. Growing may move the buffer,
  /// which invalidates earlier pointers and views.
  std::byte* extend(std::size_t count) {
    if (capacity_ - size_ < count) [[unlikely]]
      grow(count);
    return data_ + std::exchange(size_, size_ + count);
  }

  /// Copies `bytes` to the end. They must not lie in this buffer.
  void append(std::span<const std::byte> bytes) {
    if (!bytes.empty()) std::memcpy(extend(bytes.size()), bytes.data(), bytes.size());
  }

  void swap(Bytes& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    std::swap(capacity_, other.capacity_);
  }

 private:
  [[gnu::noinline]] void grow(std::size_t count) {
    Bytes larger;
    larger.capacity_ = std::max({size_ + count, 2 * capacity_, std::size_t{128}});
    larger.data_ = std::allocator<std::byte>().allocate(larger.capacity_);
    larger.size_ = size_;
    if (size_ != 0) std::memcpy(larger.data_, data_, size_);
    swap(larger);
  }

  std::byte* data_ = nullptr;
  std::size_t size_ = 0;
  std::size_t capacity_ = 0;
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
