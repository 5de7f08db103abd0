// The structure of a type that is walked part by part, as in "(string,vector{^2})" for a tree.
// Parentheses hold an aggregate's members, and ^n is the type n levels further out. Snapshots hold
// these texts, so changing one makes a new format version.
#pragma once

#include <cstddef>
#include <string>
#include <type_traits>

#include <warpkit/serial/serializer.hpp>
#include <warpkit/snapshot/spelling.hpp>
#include <warpkit/snapshot/structure.hpp>

namespace warpkit::detail::snapshot {

/// All that is known of a type with a program's own Serializer.
template <class T>
std::string custom_structure() {
  return std::is_trivially_copyable_v<T> ? text("custom?", sizeof(T)) : "custom";
}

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
    if constexpr (std::is_empty_v<Function>) {
      return template_name<Function>();
    } else {
      return template_name<Function>() + of<Function, Enclosing...>();
    }
  }
};

}  // namespace warpkit::detail::snapshot
