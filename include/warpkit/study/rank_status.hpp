// What a rank tells all others in each round of a study.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include <warpkit/serial/serializer.hpp>
#include <warpkit/study/outcome.hpp>

namespace warpkit::detail {

struct RankStatus {
  std::vector<Outcome> finished{};
  std::vector<Job> returned{};  ///< unstarted, for a rank that has nothing to do
  std::size_t held = 0;         ///< jobs that are running or queued
  std::uint64_t alarms = 0;     ///< `out_of_time` and `was_interrupted`
  std::string fault{};          ///< an error outside the replications

  [[nodiscard]] Bytes bytes() const {
    Bytes out;
    put(out, held, alarms, fault, returned.size());
    for (const Job& job : returned) put(out, job);
    for (const Outcome& outcome : finished) {
      put(out, outcome.job, outcome.printed, outcome.error, outcome.values.size());
      for (const auto& [measure, value] : outcome.values) put(out, measure, value);
    }
    return out;
  }

  static RankStatus from(const Bytes& bytes) {
    ByteReader in(bytes.view());
    // Braces evaluate from left to right.
    RankStatus status{.held = get<std::size_t>(in),
                      .alarms = get<std::uint64_t>(in),
                      .fault = get<std::string>(in)};
    status.returned.resize(get<std::size_t>(in));
    for (Job& job : status.returned) job = get<Job>(in);
    while (!in.empty()) {
      Outcome outcome{
          .job = get<Job>(in), .printed = get<std::string>(in), .error = get<std::string>(in)};
      outcome.values.resize(get<std::size_t>(in));
      for (auto& value : outcome.values) value = {get<std::string>(in), get<double>(in)};
      status.finished.push_back(std::move(outcome));
    }
    return status;
  }
};

}  // namespace warpkit::detail
