#include "warpkit/random/arithmetic.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>

#include "warpkit/random/random.hpp"

namespace {

using warpkit::detail::portable_exp;
using warpkit::detail::portable_log;

std::int64_t units_apart(double a, double b) {
  return std::abs(std::bit_cast<std::int64_t>(a) - std::bit_cast<std::int64_t>(b));
}

}  // namespace

TEST_CASE("the library's exp and log agree with the C library's to the last few bits") {
  warpkit::Random random(1);
  std::int64_t worst = 0;
  for (int i = 0; i < 50'000; ++i) {
    for (const double x : {random.uniform(-708, 709), random.uniform(-1, 1)}) {
      const double y = std::exp(x);
      worst = std::max(
          {worst, units_apart(portable_exp(x), y), units_apart(portable_log(y), std::log(y))});
    }
  }
  CHECK(worst <= 3);
  CHECK(units_apart(portable_log(1e-320), std::log(1e-320)) <= 3);
  CHECK(portable_log(1) == 0);
  CHECK(portable_log(0) < -1e308);
  CHECK(portable_exp(0) == 1);
  CHECK(portable_exp(-1000) == 0);
}

TEST_CASE("exp and log give the same bits at compile time and at run time") {
  constexpr double folded = portable_log(portable_exp(0.3) + 5);
  const volatile double input = 0.3;
  CHECK(portable_log(portable_exp(input) + 5) == folded);
}
