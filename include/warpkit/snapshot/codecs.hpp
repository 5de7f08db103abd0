// How a snapshot reaches a model's types: the form of each, how its values are written, checked and
// migrated, and the tables of all that.
#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>

#include <warpkit/engine/engine.hpp>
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

// The tables below have an entry for every LP type, and then one for every kind of event.

/// How this program names and writes one type, and whether it can read the type's older versions.
struct TypeForm {
  std::string (*portable_name)();
  Form (*form)();
  bool migrates;
};

/// For an LP, the header only names it as its target.
using Write = void (*)(Kernel&, const EventHeader&, Bytes&);
using Read = void (*)(Kernel&, const EventHeader&, ByteReader&, const Form&);

template <class Model>
inline constexpr auto forms_of =
    []<class... Lp, class... K>(mp::mp_list<Lp...>, mp::mp_list<K...>) {
      return std::array<TypeForm, sizeof...(Lp) + sizeof...(K)>{
          TypeForm{portable_name<Lp>, form_of<Lp>, Migrates<Lp>}...,
          TypeForm{portable_name<typename K::Event>, form_of<typename K::Event>,
                   Migrates<typename K::Event>}...};
    }(typename Model::Types{}, typename Model::Kinds{});

template <class Typed, class = typename Typed::Model::Types, class = typename Typed::Model::Kinds>
struct Codecs;

/// The two tables are apart, since a model that is only saved need not be assignable.
template <class Typed, class... Lp, class... K>
struct Codecs<Typed, mp::mp_list<Lp...>, mp::mp_list<K...>> {
  template <class T>
  static void write_lp(Kernel& kernel, const EventHeader& lp, Bytes& out) {
    write_value(out, *static_cast<const T*>(kernel.lp(lp.target).state));
  }

  template <class E>
  static void write_event(Kernel& kernel, const EventHeader& event, Bytes& out) {
    if constexpr (!std::is_empty_v<E>) {
      write_value(out, static_cast<Typed&>(kernel).payloads().template get<E>(
                           static_cast<const typename Typed::Event&>(event)));
    }
  }

  template <class T>
  static void read_lp(Kernel& kernel, const EventHeader& lp, ByteReader& in, const Form& form) {
    *static_cast<T*>(kernel.lp(lp.target).state) = read_value<T>(in, form);
  }

  template <class E>
  static void read_event(Kernel& kernel, const EventHeader& event, ByteReader& in,
                         const Form& form) {
    static_cast<Typed&>(kernel).add_event(event, read_value<E, !std::is_empty_v<E>>(in, form));
  }

  static constexpr std::array<Write, sizeof...(Lp) + sizeof...(K)> writers{
      write_lp<Lp>..., write_event<typename K::Event>...};
  /// The last is for the cancellation of a timer.
  static constexpr std::array<Read, sizeof...(Lp) + sizeof...(K) + 1> readers{
      read_lp<Lp>..., read_event<typename K::Event>..., read_event<TimerCancel>};
};

struct Saving {
  const std::string& path;
  bool in_parts;
  std::span<const TypeForm> forms;
  std::span<const Write> writers;
};

template <class Typed>
Saving saving(const std::string& path, bool in_parts) {
  return {path, in_parts, forms_of<typename Typed::Model>, Codecs<Typed>::writers};
}

// snapshot.hpp describes these. A time comes as in engine/host.hpp.
WARPKIT_DETAIL_SHELL void save(Engine& engine, const Saving& how);
WARPKIT_DETAIL_SHELL void run_saving(Engine& engine, std::uint64_t end, Stamp end_stamp,
                                     std::uint64_t every, const Saving& how);
WARPKIT_DETAIL_SHELL void resume(Engine& engine, const std::string& path,
                                 std::span<const TypeForm> forms, std::span<const Read> readers);

}  // namespace warpkit::detail::snapshot
