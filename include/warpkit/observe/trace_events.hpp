// A file in the Chrome trace event format, which Perfetto opens.
#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <string_view>

#include <warpkit/io/json.hpp>
#include <warpkit/observe/format.hpp>

namespace warpkit::detail {

class TraceEvents {
 public:
  /// The members that every event has. `phase` is the format's letter for its kind.
  static JsonObject make_event(std::string_view phase, int process, std::size_t track,
                               std::string_view title) {
    JsonObject object;
    object.set("ph", phase).set("pid", process).set("tid", track).set("name", title);
    return object;
  }

  /// An event from `start` to `end`, in seconds. The format wants slices to nest exactly, so both
  /// are rounded to whole nanoseconds before the length is taken.
  static JsonObject slice(int process, std::size_t track, std::string_view title, double start,
                          double end) {
    const double from = std::round(start * 1e9);
    JsonObject object = make_event("X", process, track, title);
    object.set("ts", from / 1e3).set("dur", (std::round(end * 1e9) - from) / 1e3);
    return object;
  }

  void add(const JsonObject& object) { events_.add(object); }

  /// Gives a process or a track its name.
  void name(std::string_view what, int process, std::size_t track, const std::string& value) {
    add(make_event("M", process, track, what).set("args", JsonObject().set("name", value)));
  }

  /// Microseconds per unit of virtual time: the largest power of ten at which the time `latest` is
  /// drawn within `seconds`.
  static double stretch(double latest, double seconds) {
    if (!(latest > 0)) return 1;
    return std::pow(10.0,
                    std::clamp(std::floor(std::log10(seconds * 1e6 / latest)), -300.0, 300.0));
  }

  [[nodiscard]] std::string json(bool cut, double stretch) const {
    JsonObject file;
    file.set("displayTimeUnit", "ns")
        .set("otherData",
             JsonObject().set("cut", cut).set("microseconds_per_virtual_unit", stretch))
        .set("traceEvents", events_);
    return file.json() + '\n';
  }

 private:
  JsonList events_;
};

}  // namespace warpkit::detail
