// The words in which errors name an LP, a time, and a send that was refused.
#pragma once

#include <limits>

#include <warpkit/model/environment.hpp>

namespace warpkit::detail {

std::string BasicEnvironment::spell(Stamp time) const {
  return scale.integral() ? text(to_time<std::int64_t>(time), names->time_unit)
                          : text(to_time<double>(time), names->time_unit);
}

std::string BasicEnvironment::describe(LpId id) const {
  return text("LP ", id, " (", names->lp_types[type_of(id)], ")");
}

std::string BasicEnvironment::describe(LpId id, const Key& event) const {
  if (tag_of(event) == cancel_tag) return text(describe(id), ", starting");
  return text(describe(id), " at time ", spell(event.time), ", handling ",
              names->kinds[tag_of(event)].event);
}

void BasicEnvironment::not_repeatable(LpId id, Stamp time) const {
  throw_error(id == host ? "An LP" : describe(id),
              " sent or drew differently when its events up to time ", spell(time),
              " were run again. A handler may depend only on its LP, the event and `lp`; "
              "warpkit::check finds the cause.");
}

void rethrow_if_out_of_memory() {
  try {
    throw;
  } catch (const std::bad_array_new_length&) {  // NOLINT(bugprone-empty-catch): the model's fault
  } catch (const std::bad_alloc&) {
    throw;
  } catch (...) {  // NOLINT(bugprone-empty-catch): the caller deals with it
  }
}

template <class Count>
[[gnu::cold]] bool refuse_time(Refusals& refusals, Count count, bool absolute, Stamp now) {
  const BasicEnvironment& model = refusals.actions->environment();
  const std::string given = text(count, model.names->time_unit);
  const bool is_past = absolute && static_cast<double>(count) <= model.scale.value(now);
  return refusals.say(absolute ? "the time " : "the delay ",
                      count == std::numeric_limits<Count>::lowest() ? "overflows the time."
                      : is_past    ? text(given, " is in the past: it is ", model.spell(now), ".")
                      : count < 0  ? text(given, " is negative.")
                      : count >= 0 ? text(given, " overflows the time.")
                                   : "is not a number (NaN).");
}

bool Refusals::time(double count, bool absolute, Stamp now) {
  return refuse_time(*this, count, absolute, now);
}

bool Refusals::time(std::int64_t count, bool absolute, Stamp now) {
  return refuse_time(*this, count, absolute, now);
}

bool Refusals::kind(LpId to, std::string_view event) {
  return say(text("sent ", event, " to ", actions->environment().describe(to),
                  ", which does not handle it."));
}

/// As in "sent an event to LP 7 (Router) with a delay of 3ns".
[[gnu::cold]] inline std::string describe_send(const BasicEnvironment& model, Stamp now, Stamp time,
                                               LpId to) {
  return text(
      to == host ? "asked to stop" : text("sent an event to ", model.describe(to)),
      " with a delay of ",
      model.spell(model.scale.integral() ? time - now : to_stamp(model.scale.span(now, time))));
}

bool Refusals::too_soon(Stamp now, Stamp time, LpId to) {
  const BasicEnvironment& model = actions->environment();
  const std::string least = text(model.least_delay, model.names->time_unit);
  if (model.promised) {
    return say(text(describe_send(model, now, time, to), ", but Options::least_delay promises ",
                    least, "."));
  }
  return say(text(to == host ? "asked to stop" : "sent an event that is due", " at time ",
                  model.spell(time), ", sooner than the lookahead of ", least,
                  " that sync::Conservative was given."));
}

bool Refusals::link(Stamp now, Stamp time, LpId to, Stamp least) {
  const BasicEnvironment& model = actions->environment();
  if (least == never)
    return say(text("sent an event to ", model.describe(to), ", but has no link to it."));
  return say(text(describe_send(model, now, time, to),
                  to == host ? text(", but a stop takes as long as the slowest link: ",
                                    model.longest_link, model.names->time_unit)
                             : text(", but its link takes ", model.spell(least)),
                  "."));
}

}  // namespace warpkit::detail
