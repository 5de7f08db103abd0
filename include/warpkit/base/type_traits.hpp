// Recognises containers and other standard types, for code that looks into an LP's state.
#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <string_view>
#include <type_traits>

namespace warpkit::detail {

template <class T, template <class...> class Template>
inline constexpr bool is_a = false;
template <template <class...> class Template, class... Arguments>
inline constexpr bool is_a<Template<Arguments...>, Template> = true;

template <class T>
inline constexpr bool is_std_array = std::is_array_v<T>;
template <class T, std::size_t N>
inline constexpr bool is_std_array<std::array<T, N>> = true;

/// A JSON value or a path is a range of its own kind, and may list itself.
template <class T>
concept OwningRange = requires(const T& range) {
  typename T::allocator_type;
  range.size();
  range.begin() != range.end();
  requires !std::same_as<typename T::value_type, T>;
};

template <class T>
concept ContainerAdaptor = !std::is_final_v<T> && requires(T & adaptor) {
  typename T::container_type;
  adaptor.pop();
};

template <class T>
constexpr bool is_from_std() {
  const std::string_view name = static_cast<const char*>(__PRETTY_FUNCTION__);
  return name.substr(name.find("T = ") + 4).starts_with("std::");
}

}  // namespace warpkit::detail
