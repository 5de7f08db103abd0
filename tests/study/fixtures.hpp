// Studies that need no Simulation, for the tests on threads and on ranks.
#pragma once

#include <chrono>
#include <functional>
#include <sstream>
#include <stdexcept>
#include <string>
#include <thread>

#include <warpkit/study.hpp>

namespace studies {

using Body = std::function<void(warpkit::Replication&)>;
using Status = warpkit::PointResult::Status;

inline warpkit::Random stream_of(const warpkit::Replication& replication) {
  return warpkit::Random(replication.options().seed);
}

/// False if the condition did not come true in far more time than it should need.
inline bool eventually(const std::function<bool()>& condition) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(20);
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(std::chrono::microseconds(200));
  }
  return true;
}

inline bool is_interrupted(const warpkit::Replication& replication) {
  return eventually([&] { return replication.options().interrupt->load(); });
}

/// Its points stop at the least number of replications, in between, and at the most.
inline warpkit::Study noisy_study(const warpkit::Options& options) {
  return {.factors = {{"noise", {0.01, 0.3, 5}}, {"kind", {"a", "b"}}},
          .replications = 4,
          .precision = {.relative = 0.15, .most_replications = 40},
          .common_random_numbers = false,
          .options = options};
}

/// Some take far longer than others, so that they finish out of order.
inline void noisy(warpkit::Replication& replication) {
  warpkit::Random random = stream_of(replication);
  replication.print(replication.label(), " begins ", replication.index());
  if (random.bernoulli(0.1)) std::this_thread::sleep_for(std::chrono::milliseconds(2));
  replication.record("value", random.normal(1, replication.number("noise")));
  replication.print(" and ends\n");
}

/// Fails in three replications, of which the first in order takes longest.
inline void faulty(warpkit::Replication& replication) {
  noisy(replication);
  if (replication.text("kind") != "b" || replication.number("noise") < 1) return;
  if (replication.index() == 6) std::this_thread::sleep_for(std::chrono::milliseconds(30));
  if (replication.index() >= 6 && replication.index() <= 8) throw std::range_error("out of luck");
}

/// All that a user sees of a study.
struct Seen {
  std::string printed;
  std::string tables;
  std::string error;
};

inline Seen see(warpkit::Study study, const Body& body) {
  std::ostringstream printed;
  study.options.output = &printed;
  Seen seen;
  try {
    const warpkit::StudyResults results = warpkit::run_study(study, body);
    seen.tables = points_csv(results) + replications_csv(results);
  } catch (const warpkit::Error& error) {
    seen.error = error.what();
  }
  seen.printed = printed.str();
  return seen;
}

}  // namespace studies
