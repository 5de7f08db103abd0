// The words for a send that cannot be made. Each returns false. They are out of line and take only
// scalars, so that a handler's context can stay in registers.
#pragma once

#include <limits>
#include <string>
#include <string_view>

#include <warpkit/model/environment.hpp>

namespace warpkit::detail {

template <class Model, bool Muted>
struct Refusals {
  template <class... Parts>
  [[gnu::cold, gnu::noinline]] static bool say(auto requests, Parts... parts) {
    requests.fail(text(parts...));
    return false;
  }

  /// `count` is a delay in ticks, or else a time.
  [[gnu::cold, gnu::noinline]] static bool time(auto requests, auto count, bool absolute,
                                                Stamp now) {
    const Environment<Model>& model = requests.environment();
    const char* const what = absolute ? "the time " : "the delay ";
    const std::string_view unit = model.names->time_unit;
    if (count == std::numeric_limits<decltype(count)>::lowest())
      return say(requests, what, "overflows the time.");
    if (absolute && static_cast<double>(count) <= Model::scale.value(now))
      return say(requests, what, count, unit, " is in the past: it is ", model.spell(now), ".");
    if (count < 0) return say(requests, what, count, unit, " is negative.");
    if (count >= 0) return say(requests, what, count, unit, " overflows the time.");
    return say(requests, what, "is not a number (NaN).");
  }

  [[gnu::cold, gnu::noinline]] static bool kind(auto requests, LpId to, std::string_view event) {
    return say(requests, "sent ", event, " to ", requests.environment().describe(to),
               ", which does not handle it.");
  }

  [[gnu::cold, gnu::noinline]] static bool haste(auto requests, Stamp now, Stamp time, LpId to) {
    const Environment<Model>& model = requests.environment();
    const std::string& unit = model.names->time_unit;
    if (!model.promised) {
      return say(requests, text(to == host ? "asked to stop" : "sent an event that is due",
                                " at time ", model.spell(time), ", sooner than the lookahead of ",
                                model.least_delay, unit, " that sync::Conservative was given."));
    }
    return say(requests, text(deed(model, now, time, to), ", but Options::least_delay promises ",
                              model.least_delay, unit, "."));
  }

  [[gnu::cold, gnu::noinline]] static bool link(auto requests, Stamp now, Stamp time, LpId to,
                                                Stamp least) {
    const Environment<Model>& model = requests.environment();
    if (least == never)
      return say(requests, "sent an event to " + model.describe(to) + ", but has no link to it.");
    return say(requests,
               deed(model, now, time, to) + ", but its link takes " + model.spell(least) + ".");
  }

  [[gnu::cold, gnu::noinline]] static bool early_stop(auto requests, Stamp now, Stamp time) {
    const Environment<Model>& model = requests.environment();
    return say(requests, text(deed(model, now, time, host),
                              ", but a stop takes as long as the slowest link: ",
                              model.longest_link, model.names->time_unit, "."));
  }

 private:
  static std::string deed(const Environment<Model>& model, Stamp now, Stamp time, LpId to) {
    using Ticks = typename Model::Time;
    return text(to == host ? "asked to stop" : "sent an event to " + model.describe(to),
                " with a delay of ", to_time<Ticks>(time) - to_time<Ticks>(now),
                model.names->time_unit);
  }
};

/// The same sends were refused aloud when the event first ran.
template <class Model>
struct Refusals<Model, true> {
  static bool say(const auto&... /*cause*/) { return false; }
  static bool time(const auto&... /*cause*/) { return false; }
  static bool kind(const auto&... /*cause*/) { return false; }
  static bool haste(const auto&... /*cause*/) { return false; }
  static bool link(const auto&... /*cause*/) { return false; }
  static bool early_stop(const auto&... /*cause*/) { return false; }
};

}  // namespace warpkit::detail
