// One replication, as the user's function sees it, and the call of that function.
#pragma once

#include <atomic>
#include <cstddef>
#include <exception>
#include <functional>
#include <limits>
#include <locale>
#include <sstream>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include <warpkit/study/design.hpp>

namespace warpkit {

namespace detail {
struct Replicator;
}

/// One replication of one point, as the function given to `run_study` gets it. It runs on one
/// thread of one rank, so no member is collective.
class Replication : public DesignPoint {
 public:
  /// The replication's number, counted from 0 at each point.
  [[nodiscard]] std::size_t index() const { return outcome_.job.replication; }

  /// For this replication's Simulation: its seed, one thread, and its own output and interrupt. A
  /// replication that never calls this fails.
  [[nodiscard]] const Options& options() const {
    seeded_ = true;
    return options_;
  }

  /// Gives a measure its value in this replication. NaN is a missing value. Throws an Error if the
  /// measure was recorded already, or if its name is empty or collides with a factor's or with
  /// another column of the results.
  template <class Number>
  requires std::is_arithmetic_v<Number>
  void record(std::string_view measure, Number value) {
    detail::require_measure_name(measure, study_->factors);
    if (outcome_.has(measure))
      detail::throw_error("the measure '", measure, "' was recorded twice.");
    outcome_.values.emplace_back(measure, static_cast<double>(value));
  }

  /// Records the mean of the samples, or a missing value if there are none.
  void record(std::string_view measure, const Moments& samples) {
    record(measure,
           samples.count() > 0 ? samples.mean() : std::numeric_limits<double>::quiet_NaN());
  }

  /// As `lp.print`. The study prints each replication's text whole, in the same order on every
  /// layout.
  template <class... Parts>
  void print(const Parts&... parts) {
    printed_ << detail::text(parts...);
  }

 private:
  friend detail::Replicator;

  Replication(const detail::Design& design, const detail::Job& job, std::size_t memory,
              const std::atomic<bool>& cancelled)
      : DesignPoint(design.point(job.point)), study_(&design.study()), outcome_{job} {
    printed_.imbue(std::locale::classic());
    options_.seed = design.seed(job);
    options_.output = &printed_;
    options_.interrupt = &cancelled;
    options_.wall_limit = 0;  // the study's limit comes as an interrupt
    options_.threads = 1;
    options_.transport = {};
    options_.placement = {};
    options_.memory = memory;
  }

  const Study* study_;
  Options options_ = study_->options;
  detail::Outcome outcome_;
  std::ostringstream printed_;
  mutable bool seeded_ = false;
};

namespace detail {

struct Replicator {
  const Design& design;
  const std::function<void(Replication&)>& body;
  std::size_t memory;  ///< the budget of one replication

  /// For any thread. What the user's function throws becomes the outcome's error.
  [[nodiscard]] Outcome run(const Job& job, const std::atomic<bool>& cancelled) const {
    Replication replication(design, job, memory, cancelled);
    Outcome& outcome = replication.outcome_;
    try {
      body(replication);
      require_complete(replication);
    } catch (...) {
      const std::string point = replication.label();
      outcome.error = text("replication ", job.replication, point.empty() ? "" : " at ", point,
                           ", with seed ", design.seed(job), ": ", current_cause());
      outcome.cause = {std::current_exception()};
    }
    outcome.printed = std::move(replication.printed_).str();
    return std::move(outcome);
  }

 private:
  void require_complete(const Replication& replication) const {
    if (!replication.seeded_)
      throw_error("it did not use its seed: make the Simulation from `replication.options()`.");
    const Precision& precision = design.study().precision;
    if (is_wanted(precision) && replication.outcome_.values.empty())
      throw_error("it recorded no measure, but the study wants a precision.");
    for (const std::string& measure : precision.of) {
      if (replication.outcome_.has(measure)) continue;
      throw_error("it did not record '", measure,
                  "', which Precision::of names. Record NaN for a missing value.");
    }
  }
};

}  // namespace detail
}  // namespace warpkit
