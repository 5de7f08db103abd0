// Describes the structure of a type, so that a snapshot can tell when that has changed. Snapshots
// hold these texts and checksums, so changing one makes a new format version.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <limits>
#include <new>
#include <optional>
#include <span>
#include <string>
#include <type_traits>
#include <variant>

#include <boost/mp11/list.hpp>

#include <warpkit/base/members.hpp>
#include <warpkit/base/type_traits.hpp>
#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/io/checksum.hpp>
#include <warpkit/serial/serializer.hpp>
#include <warpkit/snapshot/spelling.hpp>

namespace warpkit::detail::snapshot {

/// What the bytes of a trivially copyable type mean, as in "{i32,f32[2],{u8,bool}}". A type that
/// cannot be seen into gives its name and size, as in "Timer?24".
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

/// All that is known of a type with a program's own Serializer.
template <class T>
std::string custom_structure() {
  return std::is_trivially_copyable_v<T> ? text("custom?", sizeof(T)) : "custom";
}

/// The structure of a type that is walked part by part, as in "(string,vector{^2})" for a tree.
/// Parentheses hold an aggregate's members, and ^n is the type n levels further out.
class Outline {
 public:
  bool met_cereal = false;

  template <class T, class... Enclosing>
  std::string of() {
    using serial::Shape;
    constexpr Shape shape = serial::shape_of<T>();
    constexpr std::size_t level = mp::mp_find<mp::mp_list<Enclosing...>, T>::value;
    if constexpr (shape == Shape::aggregate && level < sizeof...(Enclosing)) {
      return text("^", level + 1);
    } else if constexpr (std::is_same_v<T, std::string>) {
      return "string";
    } else if constexpr (shape == Shape::cereal) {
      met_cereal = true;
      return "cereal";
    } else if constexpr (shape == Shape::whole) {
      if constexpr (IsVerbatim<T>) return structure<T>();
      return custom_structure<T>();
    } else {
      const std::string parts =
          list<T, Enclosing...>(serial::PartsOf<T>{}, serial::FunctionsOf<T>{});
      if constexpr (shape == Shape::aggregate) {
        return text("(", parts, ")");
      } else if constexpr (std::is_array_v<T>) {
        return text(parts, "[", std::extent_v<T>, "]");
      } else if constexpr (shape == Shape::array) {
        return text(parts, "[", std::tuple_size_v<T>, "]");
      } else {
        return text(template_name<T>(), "{", parts, "}");
      }
    }
  }

 private:
  template <class T>
  static std::string template_name() {
    const std::string name = portable_name<T>();
    return name.substr(0, name.find('<'));
  }

  template <class T, class... Enclosing, class... Parts, class... Functions>
  std::string list(mp::mp_list<Parts...> /*parts*/, mp::mp_list<Functions...> /*functions*/) {
    std::string all;
    const auto add = [&](const std::string& one) { add_to_list(all, one, ","); };
    // Empty alternatives and functions differ in nothing but their names.
    constexpr bool variant = serial::shape_of<T>() == serial::Shape::variant;
    (add(variant && std::is_empty_v<Parts> ? portable_name<Parts>() : of<Parts, T, Enclosing...>()),
     ...);
    (add(function<Functions, T, Enclosing...>()), ...);
    return all;
  }

  template <class Function, class... Enclosing>
  std::string function() {
    std::string name = template_name<Function>();
    if constexpr (!std::is_empty_v<Function>) name += of<Function, Enclosing...>();
    return name;
  }
};

/// What a `serialize` function wrote or read, as a checksum over the types of the values in their
/// order. It may branch, loop and follow pointers, so its structure is known only as it runs.
class Trace {
 public:
  /// Values of one type in a row count alike, whether they come singly or as a block.
  template <class T>
  void add(std::size_t bytes) {
    static const std::uint32_t type = checksum_of_type<T>();
    if (bytes == 0) return;
    if (type != type_) {
      earlier_ = checksum();
      type_ = type;
      bytes_ = 0;
    }
    bytes_ += bytes;
  }

  [[nodiscard]] std::uint32_t checksum() const {
    if (bytes_ == 0) return earlier_;
    return crc32(std::as_bytes(std::span(&bytes_, 1)),
                 crc32(std::as_bytes(std::span(&type_, 1)), earlier_));
  }

 private:
  template <class T>
  static std::uint32_t checksum_of_type() {
    std::string description;
    if constexpr (std::is_trivially_copyable_v<T>) {
      description = structure<T>();
    } else {
      description = Outline().of<T>();
    }
    return crc32(std::as_bytes(std::span(description)));
  }

  std::uint32_t earlier_ = 0;
  std::uint32_t type_ = 0;
  std::uint64_t bytes_ = 0;
};

}  // namespace warpkit::detail::snapshot
