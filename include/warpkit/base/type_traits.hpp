// Recognises containers and other standard types, and visits what they hold, for code that looks
// into an LP's state. base/members.hpp does the same for plain structs.
#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <optional>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <utility>
#include <variant>

namespace warpkit::detail {

template <class T, template <class...> class Template>
inline constexpr bool is_a = false;
template <template <class...> class Template, class... Arguments>
inline constexpr bool is_a<Template<Arguments...>, Template> = true;

template <class T>
inline constexpr bool is_std_array = std::is_array_v<T>;
template <class T, std::size_t N>
inline constexpr bool is_std_array<std::array<T, N>> = true;

/// A class that only looks like a container, or derives from one, may have more state.
template <class T>
constexpr bool is_from_std() {
  const std::string_view name = static_cast<const char*>(__PRETTY_FUNCTION__);
  const std::string_view type = name.substr(name.find("T = ") + 4);
  return type.starts_with("std::") || type.starts_with("__gnu_cxx::__normal_iterator");
}

/// Leaves out a JSON value or a path, which is a range of its own kind and may list itself.
template <class T>
concept OwningRange = requires(const T& range) {
  typename T::allocator_type;
  range.size();
  range.begin() != range.end();
  requires !std::same_as<typename T::value_type, T>;
};

/// The protected members of a queue, a stack or a priority queue.
template <class T>
struct AdaptorParts : T {
  static constexpr bool has_container = requires { &AdaptorParts::c; };
  static auto& container(auto& adaptor) { return adaptor.*&AdaptorParts::c; }
  static auto& order(auto& adaptor) { return adaptor.*&AdaptorParts::comp; }
};

template <class T>
concept ContainerAdaptor = !std::is_final_v<T> && requires(T & adaptor) {
  typename T::container_type;
  adaptor.pop();
  requires AdaptorParts<T>::has_container;
};

/// A type with a fixed number of values, or one container, directly inside it.
template <class T>
concept Wrapper = is_a<T, std::variant> || is_a<T, std::optional> || is_a<T, std::pair> ||
    is_a<T, std::tuple> || is_std_array<T> || ContainerAdaptor<T>;

/// Calls `visit` with each value that a wrapper or a range holds now.
// NOLINTBEGIN(misc-no-recursion): as deep as the value is
template <class T>
void for_each_held(const T& value, const auto& visit) {
  if constexpr (requires { std::variant_size<T>::value; }) {
    if (!value.valueless_by_exception()) std::visit(visit, value);
  } else if constexpr (is_a<T, std::optional>) {
    if (value) visit(*value);
  } else if constexpr (ContainerAdaptor<T>) {
    visit(AdaptorParts<T>::container(value));
  } else if constexpr (is_std_array<T> || OwningRange<T>) {
    for (const auto& element : value) visit(element);
  } else {
    std::apply([&](const auto&... parts) { (visit(parts), ...); }, value);
  }
}
// NOLINTEND(misc-no-recursion)

}  // namespace warpkit::detail
