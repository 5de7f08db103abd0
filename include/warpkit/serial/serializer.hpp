// How LPs, events and results become bytes, for other ranks and for snapshots.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <string>
#include <type_traits>

#include <warpkit/base/error.hpp>
#include <warpkit/serial/bytes.hpp>
#include <warpkit/serial/coding.hpp>
#include <warpkit/serial/obstacle.hpp>
#include <warpkit/serial/shape.hpp>

namespace warpkit {

/// Turns a `T` into bytes and back. Trivially copyable types, standard containers and plain
/// aggregates of these need nothing. For others, either include <warpkit/adapters/cereal.hpp> or
/// specialise with `static void save(Bytes&, const T&)` and `static T load(ByteReader&)`.
///
/// Containers and aggregates are handled by the primary template, so that any specialisation takes
/// precedence.
template <class T>
struct Serializer : private detail::Walked<T> {
  /// Appends the value, part by part. Throws an Error if it is nested too deeply, or holds a
  /// variant without a value.
  template <detail::serial::Walkable Value = T>
  static void save(Bytes& out, const std::type_identity_t<Value>& value) {
    detail::serial::Encoder(out).write(value);
  }

  /// Reads what `save` wrote. Throws an Error if the data ends early or is found to be corrupt.
  template <detail::serial::Walkable Value = T>
  static Value load(ByteReader& in) {
    return detail::serial::Decoder(in).read_whole<Value>();
  }
};

/// Copies the object's bytes. `load` throws an Error if the data ends early.
template <class T>
requires std::is_trivially_copyable_v<T>
struct Serializer<T> : private detail::Verbatim<T> {
  static void save(Bytes& out, const T& value) {
    std::memcpy(out.extend(sizeof(T)), &value, sizeof(T));
  }
  static T load(ByteReader& in) {
    std::byte raw[sizeof(T)];  // NOLINT(modernize-avoid-c-arrays): std::array is slow to compile
    std::memcpy(&raw, in.take(sizeof(T)).data(), sizeof(T));
    return std::bit_cast<T>(raw);
  }
};

/// The length, then the characters. `load` throws an Error if the data ends early.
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

/// The length, then the elements' bytes.
template <class T>
requires std::is_trivially_copyable_v<T>
struct Serializer<detail::Vector<T>> {
  static void save(Bytes& out, const detail::Vector<T>& values) {
    Serializer<std::uint64_t>::save(out, values.size());
    out.append({reinterpret_cast<const std::byte*>(values.data()), values.size() * sizeof(T)});
  }

  static detail::Vector<T> load(ByteReader& in) {
    const auto bytes = in.take(Serializer<std::uint64_t>::load(in) * sizeof(T));
    const std::size_t count = bytes.size() / sizeof(T);
    detail::Vector<T> values;
    values.reserve(count);
    std::copy_n(bytes.data(), count * sizeof(T), reinterpret_cast<std::byte*>(values.claim(count)));
    return values;
  }
};

namespace detail {

/// The transport is chosen at run time, so a missing serializer is a run-time error.
template <class T>
[[gnu::cold]] Error no_serializer() {
  constexpr serial::Obstacle obstacle = serial::obstacle_in<std::remove_cv_t<T>>();
  const bool itself = obstacle.type == type_name<std::remove_cv_t<T>>();
  return Error(
      text(type_name<T>(), " is not trivially copyable and has no serializer, so it ",
           "cannot leave this process: ", itself ? "it" : text("its part of type ", obstacle.type),
           " ", obstacle.reason));
}

template <class T>
void put(Bytes& out, const T& value, const auto&... more) {
  if constexpr (Serializable<T>) {
    Serializer<T>::save(out, value);
  } else {
    throw no_serializer<T>();
  }
  (put(out, more), ...);
}

template <class T>
T get(ByteReader& in) {
  if constexpr (Serializable<T>) {
    return Serializer<T>::load(in);
  } else {
    throw no_serializer<T>();
  }
}

Bytes encode(const auto&... values) {
  Bytes out;
  put(out, values...);
  return out;
}

template <class T>
T decode(const Bytes& bytes) {
  ByteReader in(bytes.view());
  return get<T>(in);
}

/// Turns `merge(earlier, later)` for values into the same for their bytes.
template <class T>
auto merge_as(const auto& merge) {
  return [&merge](Bytes & earlier, const Bytes& later) __attribute__((cold)) {
    T merged = decode<T>(earlier);
    merge(merged, decode<T>(later));
    earlier = encode(merged);
  };
}

}  // namespace detail
}  // namespace warpkit
