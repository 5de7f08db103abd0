// What lets a policy that was not chosen, or a hook that was not written, cost nothing.
#pragma once

#include <type_traits>

/// Calls a hook that a policy or probe may or may not have.
// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a call, and is tested as one
#define WARPKIT_DETAIL_HOOK(call)                 \
  do {                                            \
    if constexpr (requires { call; }) (void)call; \
  } while (false)
// NOLINTEND(bugprone-macro-parentheses)

namespace warpkit::detail {

/// Takes the place of a member that is not needed. Distinct types can share an address.
template <int>
struct Absent {
  Absent() = default;
  explicit Absent(const auto&... /*arguments*/) {}
};

template <bool Needed, class Member, int Distinct>
using OnlyIf = std::conditional_t<Needed, Member, Absent<Distinct>>;

}  // namespace warpkit::detail
