// A file in the Chrome trace event format, which Perfetto opens.
#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <string_view>

#include <warpkit/observe/escape.hpp>
#include <warpkit/observe/format.hpp>

namespace warpkit::detail {

class TraceEvents {
 public:
  template <class... Parts>
  void add(char phase, int process, std::size_t track, std::string_view title,
           const Parts&... rest) {
    events_ += text(events_.empty() ? "\n" : ",\n", R"({"ph":")", phase, R"(","pid":)", process,
                    R"(,"tid":)", track, R"(,"name":)", json_string(title), rest..., '}');
  }

  void name(std::string_view what, int process, std::size_t track, const std::string& value) {
    add('M', process, track, what, R"(,"args":{"name":)", json_string(value), '}');
  }

  /// The format wants slices to nest exactly, so seconds are rounded to whole nanoseconds before
  /// lengths are taken.
  static std::string span(double start, double end) {
    const double from = std::round(start * 1e9);
    return text(R"(,"ts":)", from / 1e3, R"(,"dur":)", (std::round(end * 1e9) - from) / 1e3);
  }

  /// The power of ten of microseconds to a unit at which `latest` takes about so many seconds.
  static double stretch(double latest, double seconds) {
    if (!(latest > 0)) return 1;
    return std::pow(10.0,
                    std::clamp(std::floor(std::log10(seconds * 1e6 / latest)), -300.0, 300.0));
  }

  [[nodiscard]] std::string json(bool cut, double stretch) const {
    return text(R"({"displayTimeUnit":"ns","otherData":{"cut":)", cut ? "true" : "false",
                R"(,"microseconds_per_virtual_unit":)", stretch, R"(},"traceEvents":[)", events_,
                "\n]}\n");
  }

 private:
  std::string events_;
};

}  // namespace warpkit::detail
