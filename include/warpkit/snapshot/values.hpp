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
#include <warpkit/snapshot/contents.hpp>
#include <warpkit/snapshot/structure.hpp>
#include <warpkit/snapshot/trace.hpp>

namespace warpkit::detail::snapshot {

/// The structure of a type whose values each start with the checksum of their Trace.
inline constexpr std::string_view traced = "cereal";

template <class T>
concept IsTraced = std::is_base_of_v<Traced<T>, Serializer<T>>;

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
  if constexpr (std::is_base_of_v<Verbatim<T>, Serializer<T>>) {
    return {version_of<T>(), structure<T>()};
  } else if constexpr (IsTraced<T>) {
    return {version_of<T>(), std::string(traced)};
  } else if constexpr (std::is_trivially_copyable_v<T>) {
    return {version_of<T>(), text("custom?", sizeof(T))};
  } else {
    return {version_of<T>(), "custom"};
  }
}

/// Throws unless values that were saved in that form can be read as a `T`.
template <class T>
[[gnu::cold]] void require_readable(const Form& saved) {
  const Form ours = form_of<T>();
  if (saved.version > ours.version) {
    throw Error(text("its ", type_name<T>(), " has the snapshot_version ", saved.version,
                     ", which is newer than this program's ", ours.version, "."));
  }
  if (saved.version < ours.version && !Migrates<T>) {
    throw Error(text("its ", type_name<T>(), " has the snapshot_version ", saved.version,
                     ", and this program's has ", ours.version, ". To read it, add `static ",
                     type_name<T>(), " migrate(std::uint32_t version, warpkit::ByteReader& in)`."));
  }
  if (saved.version == ours.version && !saved.structure.empty() &&
      saved.structure != ours.structure) {
    throw Error(text(type_name<T>(), " has changed: it was saved as ", saved.structure,
                     ", but is now ", ours.structure,
                     ". To read it, raise its `snapshot_version` and give it a `migrate`."));
  }
}

template <class T>
void write_value(Bytes& out, const T& value) {
  if constexpr (IsTraced<T>) {
    const std::size_t start = out.size();
    out.extend(sizeof(std::uint32_t));
    Trace trace;
    Traced<T>::write(out, value, &trace);
    const std::uint32_t checksum = trace.checksum();
    std::memcpy(out.data() + start, &checksum, sizeof(checksum));
  } else {
    put(out, value);
  }
}

template <class T>
T read_traced(ByteReader& in, std::uint32_t expected) {
  Trace read;
  T value = Traced<T>::read(in, &read);
  if (read.checksum() == expected) return value;
  // A `load` may take as one type what its `save` gave as another, on purpose.
  Bytes again;
  Trace written;
  Traced<T>::write(again, value, &written);
  if (written.checksum() != expected) throw Error("it holds other types, or in another order");
  return value;
}

template <class T, bool Stored>
T decode_value(ByteReader& in, const Form& saved) {
  const bool has_trace = saved.structure == traced && !in.empty();
  [[maybe_unused]] const std::uint32_t trace = has_trace ? get<std::uint32_t>(in) : 0;
  if constexpr (Migrates<T>) {
    if (saved.version != version_of<T>()) return T::migrate(saved.version, in);
  }
  if constexpr (!Stored) {
    return T{};
  } else if constexpr (IsTraced<T>) {
    return has_trace ? read_traced<T>(in, trace) : get<T>(in);
  } else {
    return get<T>(in);
  }
}

/// Reads all that is left of `in`. The checksums have passed, so a value that does not fit its
/// bytes was written by other code. An empty event is not `Stored`.
template <class T, bool Stored = true>
T read_value(ByteReader& in, const Form& saved) {
  try {
    T value = decode_value<T, Stored>(in, saved);
    if (!in.empty()) throw Error("bytes are left over");
    return value;
  } catch (const Error& error) {
    if (saved.version != version_of<T>()) {
      throw Error(text("a saved ", type_name<T>(), " cannot be migrated from version ",
                       saved.version, " (", error.what(), ")."));
    }
    if (!Serializable<T>) throw;
    throw Error(text("a saved ", type_name<T>(), " cannot be read (", error.what(),
                     "). Has its `serialize` changed? Then raise its `snapshot_version` and give "
                     "it a `migrate`."));
  }
}

}  // namespace warpkit::detail::snapshot
