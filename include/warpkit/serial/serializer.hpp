// How LPs, events and results become bytes, for other ranks and for snapshots.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <span>
#include <string>
#include <type_traits>
#include <utility>

#include <warpkit/model/error.hpp>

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

  /// Adds `count` bytes for the caller to fill.
  std::byte* extend(std::size_t count) {
    if (capacity_ - size_ < count) [[unlikely]]
      grow(count);
    return data_ + std::exchange(size_, size_ + count);
  }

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

/// Reads bytes from the front, and throws rather than pass the end.
class ByteReader {
 public:
  explicit ByteReader(std::span<const std::byte> bytes) : rest_(bytes) {}

  [[nodiscard]] bool empty() const { return rest_.empty(); }
  [[nodiscard]] std::size_t size() const { return rest_.size(); }

  std::span<const std::byte> take(std::size_t count) {
    if (count > rest_.size()) [[unlikely]]
      throw Error("the data ends in the middle of a value");
    return std::exchange(rest_, rest_.subspan(count)).first(count);
  }

 private:
  std::span<const std::byte> rest_;
};

namespace detail {
/// The base of a serializer that copies the object's bytes.
template <class T>
struct Verbatim {};
}  // namespace detail

/// Specialise with `static void save(Bytes&, const T&)` and `static T load(ByteReader&)`, or
/// include <warpkit/adapters/cereal.hpp>. Trivially copyable types need neither.
template <class T>
struct Serializer {};

template <class T>
requires std::is_trivially_copyable_v<T>
struct Serializer<T> : private detail::Verbatim<T> {
  static void save(Bytes& out, const T& value) {
    std::memcpy(out.extend(sizeof(T)), &value, sizeof(T));
  }
  static T load(ByteReader& in) {
    std::array<std::byte, sizeof(T)> raw;  // NOLINT(cppcoreguidelines-pro-type-member-init)
    std::memcpy(raw.data(), in.take(sizeof(T)).data(), sizeof(T));
    return std::bit_cast<T>(raw);
  }
};

template <>
struct Serializer<std::string> {
  static void save(Bytes& out, const std::string& value) {
    Serializer<std::uint64_t>::save(out, value.size());
    out.append(std::as_bytes(std::span(value)));
  }
  static std::string load(ByteReader& in) {
    const auto bytes = in.take(Serializer<std::uint64_t>::load(in));
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
  }
};

namespace detail {

template <class T>
concept Serializable = requires(Bytes& out, ByteReader& in, const T& value) {
  Serializer<T>::save(out, value);
  Serializer<T>::load(in);
};

/// The transport is chosen at run time, so a missing serializer is a run-time error.
template <class T>
Error no_serializer() {
  return Error(
      text(type_name<T>(),
           " is not trivially copyable, so it cannot leave this process as it is. Give it "
           "`void serialize(auto& archive)` and include <warpkit/adapters/cereal.hpp>, which knows "
           "the standard containers; or specialise warpkit::Serializer."));
}

template <class T>
void put(Bytes& out, const T& value) {
  if constexpr (Serializable<T>) {
    Serializer<T>::save(out, value);
  } else {
    throw no_serializer<T>();
  }
}

template <class T>
T get(ByteReader& in) {
  if constexpr (Serializable<T>) {
    return Serializer<T>::load(in);
  } else {
    throw no_serializer<T>();
  }
}

}  // namespace detail
}  // namespace warpkit
