// What the bytes of a trivially copyable type mean, as in "{i32,f32[2],{u8,bool}}". A type that
// cannot be seen into gives its name and size, as in "Timer?24". Snapshots hold these texts, so
// changing one makes a new format version.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstring>
#include <limits>
#include <new>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <variant>

#include <warpkit/base/members.hpp>
#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/snapshot/spelling.hpp>

namespace warpkit::detail::snapshot {

template <class T>
std::string structure();

/// Builds "{a,b,c}".
class Parts {
 public:
  void add(const std::string& part) { list_ += text(list_.empty() ? "" : ",", part); }
  [[nodiscard]] std::string braced() const { return text("{", list_, "}"); }

 private:
  std::string list_;
};

template <class T>
struct Standard {};

template <class T, std::size_t Size>
struct Standard<std::array<T, Size>> {
  static std::string describe() { return text(structure<T>(), "[", Size, "]"); }
};

template <class T>
struct Standard<std::optional<T>> {
  static std::string describe() { return text("optional{", structure<T>(), "}"); }
};

/// Empty alternatives differ in nothing but their names.
template <class... Types>
struct Standard<std::variant<Types...>> {
  static std::string describe() {
    Parts parts;
    (parts.add(std::is_empty_v<Types> ? portable_name<Types>() : structure<Types>()), ...);
    return "variant" + parts.braced();
  }
};

/// Looks at an object of all ones, which no constructor has run on. An unsigned bit-field shows its
/// width in that.
template <class T>
std::string describe_members() {
  struct Storage {
    alignas(T) std::array<std::byte, sizeof(T)> bytes;
  };
  const UniquePtr<Storage> storage(new Storage);
  storage->bytes.fill(std::byte{0xff});
  Parts parts;
  const auto add = [&]<class Member>(const Member& member) {
    std::string part = structure<Member>();
    // A type that can be assigned has no reference among its members.
    if constexpr (std::is_unsigned_v<Member> && !std::is_same_v<Member, bool> &&
                  !std::is_volatile_v<Member> && sizeof(Member) <= 8 &&
                  std::is_copy_assignable_v<T>) {
      unsigned long long ones = 0;
      std::memcpy(&ones, &member, sizeof(Member));
      if (const int width = std::popcount(ones); width < std::numeric_limits<Member>::digits)
        part += text(":", width);
    }
    parts.add(part);
  };
  members::apply(members::Count<members::count<T>()>{},
                 *std::launder(reinterpret_cast<const T*>(storage->bytes.data())),
                 [&](const auto&... each) { (add(each), ...); });
  return parts.braced();
}

/// Initialises a base or a member, and notes which type that has.
struct Witness {
  Parts* parts;

  template <class T>
  requires std::is_trivially_copyable_v<T>
  operator T() const {  // NOLINT(google-explicit-constructor)
    parts->add(structure<T>());
    return std::bit_cast<T>(std::array<std::byte, sizeof(T)>{});
  }
};

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"
#pragma GCC diagnostic ignored "-Wmissing-braces"
#pragma GCC diagnostic ignored "-Wconversion"

template <std::size_t>
using WitnessAt = Witness;

template <class T, std::size_t... I>
constexpr bool takes_witnesses(std::index_sequence<I...> /*each*/) {
  return requires { T{WitnessAt<I>{}...}; };
}

/// The most initialisers that the aggregate takes, up to a limit; an array takes one per element.
template <class T, std::size_t Count = 64>
constexpr std::size_t witnesses() {
  if constexpr (Count == 0 || takes_witnesses<T>(std::make_index_sequence<Count>())) {
    return Count;
  } else {
    return witnesses<T, Count - 1>();
  }
}

/// For an aggregate that a structured binding cannot take apart, such as one with a base.
template <class T, std::size_t... I>
std::string describe_initialisers(std::index_sequence<I...> /*each*/) {
  Parts parts;
  static_cast<void>(T{WitnessAt<I>{&parts}...});
  return text(parts.braced(), "?", sizeof(T));
}

#pragma GCC diagnostic pop

template <class T>
std::string describe_class() {
  if constexpr (requires { Standard<T>::describe(); }) {
    return Standard<T>::describe();
  } else if constexpr (std::is_empty_v<T>) {
    return "{}";
  } else if constexpr (std::is_class_v<T> && std::is_aggregate_v<T>) {
    if constexpr (members::count<T>() > 0) {
      return describe_members<T>();
    } else if constexpr (sizeof(T) <= 65536 && witnesses<T>() > 0) {  // parts pass the stack
      return describe_initialisers<T>(std::make_index_sequence<witnesses<T>()>());
    }
  }
  return text(portable_name<T>(), "?", sizeof(T));
}

template <class T>
[[gnu::cold]] std::string structure() {
  if constexpr (std::is_array_v<T>) {
    return text(structure<std::remove_extent_t<T>>(), "[", std::extent_v<T>, "]");
  } else if constexpr (!std::is_same_v<T, std::remove_cv_t<T>>) {
    return structure<std::remove_cv_t<T>>();
  } else if constexpr (std::is_same_v<T, bool>) {
    return "bool";
  } else if constexpr (std::is_same_v<T, char>) {
    return "char";
  } else if constexpr (std::is_arithmetic_v<T>) {
    return text(std::is_floating_point_v<T> ? "f" : std::is_signed_v<T> ? "i" : "u", 8 * sizeof(T));
  } else if constexpr (std::is_enum_v<T>) {
    return "enum " + structure<std::underlying_type_t<T>>();
  } else if constexpr (std::is_scalar_v<T>) {
    return "*";
  } else {
    return describe_class<T>();
  }
}

}  // namespace warpkit::detail::snapshot
