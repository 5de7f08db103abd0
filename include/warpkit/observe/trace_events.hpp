// The parts of a file in the Chrome trace event format, which Perfetto opens.
#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <string_view>

#include <warpkit/io/writers.hpp>

namespace warpkit::detail {

/// The members that every event has. `phase` is the format's letter for its kind.
inline JsonObject trace_event(std::string_view phase, int process, std::size_t track,
                              std::string_view title) {
  JsonObject event;
  event.set("ph", phase).set("pid", process).set("tid", track).set("name", title);
  return event;
}

/// An event from `start` to `end`, in seconds. The format wants slices to nest exactly, so both
/// are rounded to whole nanoseconds before the length is taken.
inline JsonObject trace_slice(int process, std::size_t track, std::string_view title, double start,
                              double end) {
  const double from = std::round(start * 1e9);
  JsonObject slice = trace_event("X", process, track, title);
  slice.set("ts", from / 1e3).set("dur", (std::round(end * 1e9) - from) / 1e3);
  return slice;
}

/// Gives a process or a track its name.
inline JsonObject trace_name(std::string_view what, int process, std::size_t track,
                             std::string_view name) {
  JsonObject event = trace_event("M", process, track, what);
  event.set("args", JsonObject().set("name", name));
  return event;
}

/// Microseconds per unit of virtual time: the largest power of ten at which the time `latest` is
/// drawn within `seconds`.
inline double trace_stretch(double latest, double seconds) {
  if (!(latest > 0)) return 1;
  return std::pow(10.0, std::clamp(std::floor(std::log10(seconds * 1e6 / latest)), -300.0, 300.0));
}

inline std::string trace_file(const JsonList& events, bool cut, double stretch) {
  JsonObject file;
  file.set("displayTimeUnit", "ns")
      .set("otherData", JsonObject().set("cut", cut).set("microseconds_per_virtual_unit", stretch))
      .set("traceEvents", events);
  return file.json() + '\n';
}

}  // namespace warpkit::detail
