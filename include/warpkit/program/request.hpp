// What a program says about itself, what its command line asks for, and the results of its run.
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

/// A virtual time: a duration, or a plain number in the model's unit.
struct TimeValue {
  TimeValue(double given = 0) : count(given) {}  // NOLINT(google-explicit-constructor)

  template <detail::HasUnit Time>
  TimeValue(Time time)  // NOLINT(google-explicit-constructor)
      : count(static_cast<double>(time.count())),
        unit(static_cast<long double>(Time::period::num) / Time::period::den) {}

  double count;
  long double unit = 0;  ///< in seconds; 0 for the model's
};

/// Converts to a model's type of time, and rounds up if that counts whole ticks. Throws an Error if
/// `given` has a unit and `Time` has none.
template <class Time>
Time time_as(const TimeValue& given) {
  using Ticks = detail::TicksOf<Time>;
  double count = given.count;
  if (given.unit != 0) {
    if constexpr (detail::HasUnit<Time>) {
      count = static_cast<double>(count * (given.unit / TimeValue(Time{}).unit));
      // The double nearest to 0.1us is a little over 100ns, and must not round up to 101ns.
      if (std::abs(count - std::round(count)) <= 0x1p-51 * count) count = std::round(count);
    } else {
      detail::throw_error("this model's time has no unit: give it as a plain number.");
    }
  }
  if constexpr (std::integral<Ticks>) {
    return Time(count < 0x1p63 ? static_cast<Ticks>(std::ceil(count)) : detail::end_of_time<Ticks>);
  } else {
    return Time(count);
  }
}

/// A program's name and description, for its help and messages, and its default end time.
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

/// The results of a run: `conclude` returns them, and `print` prints them.
struct Outcome {
  Summary summary;
  std::optional<std::uint64_t> digest{};
  Figures figures{};
};

}  // namespace warpkit::program
