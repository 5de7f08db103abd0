// What a rank tells all others in each round of a study.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include <warpkit/study/outcome.hpp>

namespace warpkit::detail {

struct RankStatus {
  std::vector<Outcome> finished{};
  std::vector<Job> returned{};  ///< unstarted, for a rank that has nothing to do
  std::size_t held = 0;         ///< jobs that are running or queued
  std::uint64_t alarms = 0;     ///< `out_of_time` and `was_interrupted`
  std::string fault{};          ///< an error outside the replications
};

}  // namespace warpkit::detail
