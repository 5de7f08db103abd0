// The replications of one point, and the rule that says when there are enough.
//
// The rule is the sequential procedure of Chow and Robbins, "On the Asymptotic Theory of
// Fixed-Width Sequential Confidence Intervals for the Mean". It is applied after each replication
// in the order of their numbers, so one that finished early waits for those before it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <string>
#include <utility>

#include <warpkit/stats/moments.hpp>
#include <warpkit/study/design.hpp>
#include <warpkit/study/results.hpp>

namespace warpkit::detail {

/// The values of one measure, which unlike those of Moments may be missing or infinite.
class MeasureSample {
 public:
  void add(double value) {
    if (std::isnan(value)) return;
    ++count_;
    if (std::isinf(value)) {
      infinite_ += value;
    } else {
      finite_.add(value);
    }
  }

  [[nodiscard]] Estimate estimate(double confidence) const {
    Estimate result{.count = count_};
    if (count_ == 0 || std::isnan(infinite_)) return result;
    result.mean = infinite_ != 0 ? infinite_ : finite_.mean();
    if (count_ == 1 || infinite_ != 0) return result;
    result.half_width = finite_.confidence(confidence);
    result.deviation = finite_.deviation();
    return result;
  }

 private:
  Moments finite_;
  double infinite_ = 0;  ///< the sum of the infinite values
  std::size_t count_ = 0;
};

class Series {
 public:
  using Status = PointResult::Status;

  /// Counts what it can, up to the first replication that is missing or has failed.
  void add(Outcome outcome, const Study& study) {
    if (settled()) return;
    const std::size_t replication = outcome.job.replication;
    outcomes.emplace(replication, std::move(outcome));
    for (auto next = outcomes.find(counted_);
         next != outcomes.end() && next->first == counted_ && next->second.error.empty(); ++next) {
      for (const auto& [measure, value] : next->second.values) samples_[measure].add(value);
      ++counted_;
      status_ = judge(study);
      if (!settled()) continue;
      outcomes.erase(++next, outcomes.end());  // one core would never have run these
      return;
    }
  }

  [[nodiscard]] std::size_t counted() const { return counted_; }
  [[nodiscard]] Status status() const { return status_; }
  [[nodiscard]] bool settled() const { return status_ != Status::unfinished; }

  [[nodiscard]] Estimate estimate(const std::string& measure, double confidence) const {
    const auto found = samples_.find(measure);
    return found != samples_.end() ? found->second.estimate(confidence) : Estimate{};
  }

  std::map<std::size_t, Outcome> outcomes;  ///< by replication

 private:
  [[nodiscard]] Status judge(const Study& study) const {
    if (counted_ < study.replications) return Status::unfinished;
    if (!is_wanted(study.precision) || is_precise(study)) return Status::complete;
    return counted_ < study.precision.most_replications ? Status::unfinished : Status::imprecise;
  }

  [[nodiscard]] bool is_precise(const Study& study) const {
    const Precision& wanted = study.precision;
    return std::ranges::all_of(samples_, [&](const auto& sample) {
      if (!wanted.of.empty() && std::ranges::count(wanted.of, sample.first) == 0) return true;
      const Estimate found = sample.second.estimate(study.confidence);
      return found.count >= study.replications && std::isfinite(found.half_width) &&
             found.half_width <= std::max(wanted.absolute, wanted.relative * std::abs(found.mean));
    });
  }

  std::map<std::string, MeasureSample> samples_;
  std::size_t counted_ = 0;
  Status status_ = Status::unfinished;
};

}  // namespace warpkit::detail
