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
#include <variant>

#include <boost/mp11/list.hpp>

#include <warpkit/base/members.hpp>
#include <warpkit/base/type_traits.hpp>
#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/snapshot/spelling.hpp>

namespace warpkit::detail::snapshot {

template <class T>
std::string structure();

/// Empty alternatives differ in nothing but their names.
template <class... Types>
std::string describe_alternatives(std::type_identity<std::variant<Types...>> /*variant*/) {
  std::string parts;
  (add_to_list(parts, std::is_empty_v<Types> ? portable_name<Types>() : structure<Types>(), ","),
   ...);
  return text("variant{", parts, "}");
}

/// Looks at an object of all ones, which no constructor has run on. An unsigned bit-field shows its
/// width in that.
template <class T>
std::string describe_members() {
  struct Storage {
    alignas(T) std::array<std::byte, sizeof(T)> bytes;
  };
  const UniquePtr<Storage> storage(new Storage);
  storage->bytes.fill(std::byte{0xff});
  const T& ones = *std::launder(reinterpret_cast<const T*>(storage->bytes.data()));
  std::string parts;
  members::for_each(ones, [&]<class Member>(const Member& member) {
    add_to_list(parts, structure<Member>(), ",");
    // A type that can be assigned has no reference among its members.
    if constexpr (std::is_unsigned_v<Member> && !std::is_same_v<Member, bool> &&
                  !std::is_volatile_v<Member> && sizeof(Member) <= 8 &&
                  std::is_copy_assignable_v<T>) {
      unsigned long long bits = 0;
      std::memcpy(&bits, &member, sizeof(Member));
      if (const int width = std::popcount(bits); width < std::numeric_limits<Member>::digits)
        parts += text(":", width);
    }
  });
  return text("{", parts, "}");
}

/// Initialises a base or a member, and notes which type that has.
struct Witness {
  std::string* parts;

  template <class T>
  requires std::is_trivially_copyable_v<T>
  operator T() const {  // NOLINT(google-explicit-constructor)
    add_to_list(*parts, structure<T>(), ",");
    return std::bit_cast<T>(std::array<std::byte, sizeof(T)>{});
  }
};

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"
#pragma GCC diagnostic ignored "-Wmissing-braces"
#pragma GCC diagnostic ignored "-Wconversion"

/// For an aggregate that a structured binding cannot take apart, such as one with a base.
template <class T, class... Witnesses>
std::string describe_initialisers(boost::mp11::mp_list<Witnesses...> /*witnesses*/) {
  std::string parts;
  static_cast<void>(T{Witnesses{&parts}...});
  return text("{", parts, "}?", sizeof(T));
}

#pragma GCC diagnostic pop

template <class T>
std::string describe_class() {
  if constexpr (is_std_array<T>) {
    return text(structure<typename T::value_type>(), "[", std::tuple_size_v<T>, "]");
  } else if constexpr (is_a<T, std::optional>) {
    return text("optional{", structure<typename T::value_type>(), "}");
  } else if constexpr (is_a<T, std::variant>) {
    return describe_alternatives(std::type_identity<T>{});
  } else if constexpr (std::is_empty_v<T>) {
    return "{}";
  } else if constexpr (std::is_class_v<T> && std::is_aggregate_v<T>) {
    if constexpr (members::count<T>() > 0) {
      return describe_members<T>();
    } else if constexpr (constexpr std::size_t count = members::most_initialisers<T, Witness>();
                         count > 0 && sizeof(T) <= 65536) {  // parts pass the stack
      return describe_initialisers<T>(members::Repeated<Witness, count>{});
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
