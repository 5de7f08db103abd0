// An LP's state or an event's payload in a snapshot: its form, and how it is written, checked and
// migrated.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <type_traits>

#include <warpkit/serial/serializer.hpp>
#include <warpkit/snapshot/structure.hpp>

namespace warpkit::detail::snapshot {

/// How the values of one type were written.
struct Form {
  std::uint32_t version = 0;  ///< the type's `snapshot_version`
  std::string structure;      ///< empty in format 1, which does not say
};

/// The structure of a type whose values each start with the checksum of their Trace.
inline constexpr std::string_view traced = "cereal";

/// Precedes the outline of a type with such parts. Its values start with one checksum for them all.
inline constexpr std::string_view partly_traced = "cereal in ";

template <class T>
concept WalksItself = IsWalked<T> && Serializable<T>;

inline bool has_trace(std::string_view structure) {
  return structure == traced || structure.starts_with(partly_traced);
}

template <class T>
concept Migrates = requires(std::uint32_t from, ByteReader& in) {
  { T::migrate(from, in) } -> std::same_as<T>;
};

template <class T>
constexpr std::uint32_t version_of() {
  if constexpr (requires { &T::snapshot_version; }) {
    static_assert(
        requires { std::integral_constant<std::uint32_t, T::snapshot_version>{}; },
        "Declare it as `static constexpr std::uint32_t snapshot_version = ...;`.");
    return T::snapshot_version;
  } else {
    return 0;
  }
}

template <class T>
[[gnu::cold]] Form form_of() {
  if constexpr (IsVerbatim<T>) {
    return {version_of<T>(), structure<T>()};
  } else if constexpr (IsTraced<T>) {
    return {version_of<T>(), std::string(traced)};
  } else if constexpr (WalksItself<T>) {
    Outline outline;
    const std::string parts = outline.of<T>();
    return {version_of<T>(), text(outline.met_cereal ? partly_traced : "", parts)};
  } else {
    return {version_of<T>(), custom_structure<T>()};
  }
}

template <class T>
void write_with(Trace& trace, Bytes& out, const T& value) {
  if constexpr (IsTraced<T>) {
    Traced<T>::write(out, value, &trace);
  } else {
    serial::Encoder(out, &trace).write(value);
  }
}

template <class T>
T read_with(Trace& trace, ByteReader& in) {
  if constexpr (IsTraced<T>) {
    return Traced<T>::read(in, &trace);
  } else {
    return serial::Decoder(in, &trace).read_whole<T>();
  }
}

template <class T>
void write_value(Bytes& out, const T& value) {
  if constexpr (IsTraced<T> || WalksItself<T>) {
    if (static const bool with_trace = has_trace(form_of<T>().structure); with_trace) {
      const std::size_t start = out.size();
      out.extend(sizeof(std::uint32_t));
      Trace trace;
      write_with(trace, out, value);
      const std::uint32_t checksum = trace.checksum();
      std::memcpy(out.data() + start, &checksum, sizeof(checksum));
      return;
    }
  }
  put(out, value);
}

template <class T>
T read_traced(ByteReader& in, std::uint32_t expected) {
  Trace read;
  T value = read_with<T>(read, in);
  if (read.checksum() == expected) return value;
  // A `load` may take as one type what its `save` gave as another, on purpose.
  Bytes again;
  Trace written;
  write_with(written, again, value);
  if (written.checksum() != expected) throw_error("it holds other types, or in another order");
  return value;
}

/// An empty event is not `Stored`.
template <class T, bool Stored = true>
T read_value(ByteReader& in, const Form& saved) {
  const bool with_trace = has_trace(saved.structure) && !in.empty();
  [[maybe_unused]] const std::uint32_t trace = with_trace ? get<std::uint32_t>(in) : 0;
  if constexpr (Migrates<T>) {
    if (saved.version != version_of<T>()) return T::migrate(saved.version, in);
  }
  if constexpr (!Stored) {
    return T{};
  } else if constexpr (IsTraced<T> || WalksItself<T>) {
    // Format 1 has no structures, and walked no type.
    if (WalksItself<T> && saved.structure.empty())
      throw_error("it was written by cereal or by a Serializer, which this program lacks");
    return with_trace ? read_traced<T>(in, trace) : get<T>(in);
  } else {
    return get<T>(in);
  }
}

}  // namespace warpkit::detail::snapshot
