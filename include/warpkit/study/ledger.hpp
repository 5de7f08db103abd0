// Takes outcomes in any order, and gives what one core would have found by running the jobs in
// order: the same results, the same output and the same first error.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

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
    if (std::isfinite(value)) return finite_.add(value);
    infinite_ += value;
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

/// The replications of one point, and the rule that says when there are enough.
///
/// The rule is the sequential procedure of Chow and Robbins, "On the Asymptotic Theory of
/// Fixed-Width Sequential Confidence Intervals for the Mean". It is applied after each replication
/// in the order of their numbers, so one that finished early waits for those before it.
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

class StudyLedger {
 public:
  explicit StudyLedger(const Design& design) : design_(&design), series_(design.points()) {
    for (std::size_t point = 0; point < series_.size(); ++point) unprinted_.insert({0, point});
  }

  void add(Outcome outcome) {
    Series& series = series_[outcome.job.point];
    const Job job = outcome.job;
    series.add(std::move(outcome), design_->study());
    for (const std::size_t replication : {job.replication, series.counted()}) {
      const auto found = series.outcomes.find(replication);
      if (found == series.outcomes.end() || found->second.error.empty()) continue;
      const Job& failed = found->second.job;
      if (lead(failed) == 0 && (!failed_ || failed < *failed_)) failed_ = failed;
    }
  }

  /// Whether the job may still matter. Once it does not, it never will.
  [[nodiscard]] bool wants(const Job& job) const {
    return !series_[job.point].settled() && job.replication < most_replications(design_->study()) &&
           (!failed_ || job < *failed_);
  }

  /// How many more times the stopping rule must ask for another replication before this job is
  /// needed; 0 if it is needed now.
  [[nodiscard]] std::size_t lead(const Job& job) const {
    const std::size_t needed =
        std::max(design_->study().replications - 1, series_[job.point].counted());
    return job.replication - std::min(job.replication, needed);
  }

  /// The output that can now be printed in job order. With `last`, no more outcomes will come, and
  /// it skips the jobs that are missing.
  std::string take_output(bool last) {
    std::string out;
    while (!unprinted_.empty()) {
      const Job job = *unprinted_.begin();
      Series& series = series_[job.point];
      const auto next = series.outcomes.lower_bound(job.replication);
      const bool present = next != series.outcomes.end() && next->first == job.replication;
      if (!present && !series.settled() && !last) break;
      unprinted_.erase(unprinted_.begin());
      if (present) out += std::exchange(next->second.printed, {});
      if (job == failed_) {
        unprinted_.clear();
      } else if (next != series.outcomes.end()) {
        unprinted_.insert({present ? job.replication + 1 : next->first, job.point});
      }
    }
    return out;
  }

  /// After `take_output`: nothing more can change.
  [[nodiscard]] bool closed() const { return unprinted_.empty(); }

  /// The first replication that failed and was needed, or null.
  [[nodiscard]] const Outcome* failure() const {
    return failed_ ? &series_[failed_->point].outcomes.at(failed_->replication) : nullptr;
  }

  [[nodiscard, gnu::cold]] StudyResults results() const {
    StudyResults all;
    all.confidence = design_->study().confidence;
    for (const Factor& factor : design_->study().factors) all.factors.push_back(factor.name);
    std::set<std::string> known;
    for (std::size_t index = 0; index < series_.size(); ++index) {
      const Series& series = series_[index];
      PointResult point{design_->point(index), series.status(), series.counted()};
      for (const auto& [replication, outcome] : series.outcomes) {
        if (!outcome.error.empty()) continue;
        point.rows.push_back({replication,
                              design_->seed(outcome.job),
                              replication < series.counted(),
                              {outcome.values.begin(), outcome.values.end()}});
        for (const auto& value : outcome.values) {
          if (known.insert(value.first).second) all.measures.push_back(value.first);
        }
      }
      all.points.push_back(std::move(point));
    }
    for (std::size_t index = 0; index < series_.size(); ++index) {
      for (const std::string& measure : all.measures)
        all.points[index].estimates[measure] = series_[index].estimate(measure, all.confidence);
    }
    return all;
  }

 private:
  const Design* design_;
  std::vector<Series> series_;  ///< by point
  std::set<Job> unprinted_;     ///< the next job of each point that may have more
  std::optional<Job> failed_;
};

}  // namespace warpkit::detail
