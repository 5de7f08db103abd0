#pragma once

namespace example {

/// Every Simulation type is the same code to clang-tidy, and costs it seconds. So the programs show
/// it fewer; the tests still show it each policy.
#ifdef __clang_analyzer__
inline constexpr bool linting = true;
#else
inline constexpr bool linting = false;
#endif

}  // namespace example
