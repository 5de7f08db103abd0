// The names of types, spelt alike by every compiler.
#pragma once

#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include <warpkit/base/error.hpp>
#include <warpkit/host/once.hpp>

namespace warpkit::detail::snapshot {

/// Rewrites a compiler's text without what compilers differ in: spaces, namespaces, enclosing
/// functions, the suffixes of numbers, and the order of the words in `long unsigned int`.
WARPKIT_DETAIL_SHELL std::string respell(std::string_view given);

/// As `portable_name`, from what the compiler calls the type. `arguments` is null unless that is a
/// template of the usual kinds.
WARPKIT_DETAIL_SHELL std::string portable_name(std::string_view given,
                                               std::vector<std::string> (*arguments)());

template <class T>
std::string portable_name();

template <auto Value>
concept Number = std::is_integral_v<decltype(Value)> || std::is_enum_v<decltype(Value)>;

// Compilers differ in the default arguments that they print, so the arguments of the usual kinds of
// template are taken from the type itself.
template <class T>
struct Arguments {};

template <template <class...> class Template, class... Types>
struct Arguments<Template<Types...>> {
  static std::vector<std::string> names() { return {portable_name<Types>()...}; }
};

template <template <auto, auto...> class Template, auto First, auto... Rest>
requires(Number<First>&&...&& Number<Rest>) struct Arguments<Template<First, Rest...>> {
  static std::vector<std::string> names() {
    return {text(static_cast<long long>(First)), text(static_cast<long long>(Rest))...};
  }
};

template <template <class, auto, auto...> class Template, class T, auto First, auto... Rest>
requires(Number<First>&&...&& Number<Rest>) struct Arguments<Template<T, First, Rest...>> {
  static std::vector<std::string> names() {
    return {portable_name<T>(), text(static_cast<long long>(First)),
            text(static_cast<long long>(Rest))...};
  }
};

/// `type_name`, whatever the compiler. Empty for a lambda or another type without a name.
template <class T>
[[gnu::cold]] std::string portable_name() {
  if constexpr (std::is_const_v<T>) return "const " + portable_name<std::remove_const_t<T>>();
  if constexpr (requires { Arguments<T>::names(); })
    return portable_name(type_name<T>(), Arguments<T>::names);
  return portable_name(type_name<T>(), nullptr);
}

}  // namespace warpkit::detail::snapshot

#ifdef WARPKIT_DETAIL_INCLUDE_BODIES
#include <warpkit/snapshot/spelling.ipp>
#endif
