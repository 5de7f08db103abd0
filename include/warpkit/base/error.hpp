// The library's exceptions, and the text helpers that their messages are built with.
#pragma once

#include <array>
#include <cerrno>
#include <charconv>
#include <concepts>
#include <exception>
#include <locale>
#include <memory>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>
#include <system_error>
#include <type_traits>

namespace warpkit {

/// Every failure that warpkit reports. The message names the cause.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

namespace detail {

/// One argument of `text`. Numbers come out in their shortest exact form, whatever the locale.
class TextPart {
 public:
  template <class T>
  explicit TextPart(const T& value)
      : value_(static_cast<const void*>(std::addressof(value))), append_(append<T>) {}

  [[gnu::noinline]] static std::string join(std::initializer_list<TextPart> parts) {
    std::string out;
    for (const TextPart& part : parts) part.append_(out, part.value_);
    return out;
  }

  [[noreturn, gnu::cold, gnu::noinline]] static void throw_joined(
      std::initializer_list<TextPart> parts) {
    throw Error(join(parts));
  }

 private:
  template <class T>
  [[gnu::cold]] static void append(std::string& out, const void* erased) {
    const T& value = *static_cast<const T*>(erased);
    if constexpr (std::convertible_to<const T&, std::string_view>) {
      out += std::string_view(value);
    } else if constexpr (std::same_as<T, char>) {
      out += value;
    } else if constexpr (std::same_as<T, bool>) {
      out += value ? '1' : '0';
    } else if constexpr (std::is_arithmetic_v<T>) {
      std::array<char, 48> digits{};
      out.append(digits.data(), std::to_chars(digits.begin(), digits.end(), value).ptr);
    } else {
      std::ostringstream stream;
      stream.imbue(std::locale::classic());
      stream << value;
      out += stream.str();
    }
  }

  const void* value_;
  void (*append_)(std::string&, const void*);
};

/// The parts, one after the other.
template <class... Parts>
[[gnu::always_inline]] inline std::string text(const Parts&... parts) {
  return TextPart::join({TextPart(static_cast<const std::decay_t<const Parts>&>(parts))...});
}

/// Throws an Error with `text(parts...)`. A call takes far less code than a `throw` in its place.
template <class... Parts>
[[noreturn, gnu::always_inline]] inline void throw_error(const Parts&... parts) {
  TextPart::throw_joined({TextPart(static_cast<const std::decay_t<const Parts>&>(parts))...});
}

/// Appends `item` to a list such as "a, b, c".
[[gnu::cold]] inline void add_to_list(std::string& list, std::string_view item,
                                      const char* separator = ", ") {
  list.append(list.empty() ? "" : separator).append(item);
}

/// What `errno` says.
inline std::string system_cause() { return std::generic_category().message(errno); }

/// Call inside a catch block.
[[gnu::cold]] inline std::string current_cause() {
  try {
    throw;
  } catch (const std::bad_alloc&) {
    return "the system has no memory left (std::bad_alloc)";
  } catch (const std::exception& error) {
    return error.what();
  } catch (...) {
    return "an exception that is not a std::exception";
  }
}

/// Keeps the first exception of several actions, for a rank that must go on answering the others.
struct FirstFailure {
  std::exception_ptr exception;

  /// Calls `action`, unless an earlier one has thrown.
  void attempt(const auto& action) {
    try {
      if (!exception) action();
    } catch (...) {
      exception = std::current_exception();
    }
  }

  void rethrow() const {
    if (exception) std::rethrow_exception(exception);
  }
};

/// The argument `T` in the compiler's name for a function, without its namespaces.
constexpr std::string_view type_in(std::string_view name) {
  name.remove_prefix(name.find("T = ") + 4);
  name = name.substr(0, name.find_first_of(";]"));
  const std::size_t scope = name.substr(0, name.find('<')).rfind("::");
  return scope == std::string_view::npos ? name : name.substr(scope + 2);
}

/// `T::name` if that is a static string, else the type's name without its namespaces.
template <class T>
constexpr std::string_view type_name() {
  if constexpr (requires {
                  requires !std::is_member_pointer_v<decltype(&T::name)>;
                  std::integral_constant<std::size_t, std::string_view(T::name).size()>{};
                }) {
    return T::name;
  } else {
    constexpr std::string_view name = type_in(static_cast<const char*>(__PRETTY_FUNCTION__));
    return name;
  }
}

}  // namespace detail
}  // namespace warpkit
