// What the workers have to say at the end of a run, and how that adds up.
#pragma once

#include <algorithm>
#include <cstdint>

#include <warpkit/model/key.hpp>
#include <warpkit/policy/counters.hpp>

namespace warpkit::detail {

/// Of one worker or of several. Summary says how each counter adds up.
struct Totals {
  Counters counters;
  Offsets offsets;
  std::uint64_t pending = 0;
  Key latest = Key::at(0);
  double seconds = 0;

  void merge(const Totals& other) {
    for (const auto member : summed_counters) counters.*member += other.counters.*member;
    for (const auto member : {&Counters::gvt_rounds, &Counters::reductions, &Counters::peak_bytes})
      counters.*member = std::max(counters.*member, other.counters.*member);
    counters.gvt_lag += other.counters.gvt_lag;
    counters.idle_seconds += other.counters.idle_seconds;
    offsets += other.offsets;
    pending += other.pending;
    latest = std::max(latest, other.latest);
    seconds = std::max(seconds, other.seconds);
  }
};

}  // namespace warpkit::detail
