// What a program says about itself, what its command line asks for, and what a run comes to.
#pragma once

#include <cmath>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include <warpkit/model/units.hpp>
#include <warpkit/options.hpp>
#include <warpkit/summary.hpp>

namespace warpkit::program {

/// A virtual time, with a unit or else in the model's own.
struct TimeValue {
  TimeValue(double given = 0) : count(given) {}  // NOLINT(google-explicit-constructor)

  template <detail::HasUnit Time>
  TimeValue(Time time)  // NOLINT(google-explicit-constructor)
      : count(static_cast<double>(time.count())),
        unit(static_cast<long double>(Time::period::num) / Time::period::den) {}

  double count;
  long double unit = 0;  ///< in seconds; 0 for the model's
};

/// In a model's type of time. If that counts whole ticks, it rounds up.
template <class Time>
Time time_as(const TimeValue& given) {
  using Ticks = detail::TicksOf<Time>;
  double count = given.count;
  if (given.unit != 0) {
    if constexpr (detail::HasUnit<Time>) {
      count = static_cast<double>(count * (given.unit / TimeValue(Time{}).unit));
      // 0.1us is no more than 100ns, although the nearest double is.
      if (std::abs(count - std::round(count)) <= 0x1p-51 * count) count = std::round(count);
    } else {
      throw Error("this model's time has no unit: give it as a plain number.");
    }
  }
  if constexpr (std::integral<Ticks>) {
    return Time(count < 0x1p63 ? static_cast<Ticks>(std::ceil(count)) : detail::end_of_time<Ticks>);
  } else {
    return Time(count);
  }
}

struct About {
  const char* name = nullptr;  ///< that of the executable unless given
  const char* about = "";
  TimeValue end = std::numeric_limits<double>::infinity();  ///< the default of `--end`
};

/// The flags that every program has, parsed.
struct Request {
  Options options{};
  TimeValue end{};
  bool json = false;
  bool speaks = true;  ///< this is rank 0
  int ranks = 1;
  std::string name{};
  std::string command{};  ///< as it was typed
};

/// One of a model's own results.
struct Figure {
  std::string key;
  std::variant<std::int64_t, double, std::string, std::vector<std::int64_t>> value;
};

using Figures = std::vector<Figure>;

struct Outcome {
  Summary summary;
  std::optional<std::uint64_t> digest{};
  Figures figures{};
};

}  // namespace warpkit::program
