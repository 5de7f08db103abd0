// The observer that keeps statistics, and nothing that grows.
#pragma once
#include <warpkit/host/enter.inc>

#include <vector>

#include <warpkit/observe/probes/stopwatch.hpp>

namespace warpkit::observe {

/// An observer that keeps Statistics. Its memory does not grow with the length of the run.
class Counting {
 public:
  static constexpr Axis axis = Axis::observe;
  static constexpr std::string_view name = "observe::Counting";

  using Probe = detail::Stopwatch;
  static Probe probe(const Setting& setting) { return Probe(setting); }

  void finished(const std::vector<Probe*>& probes, const Summary& summary, const auto& exchange) {
    statistics_ = detail::gather_statistics(probes, summary, exchange);
  }

  /// Of all runs so far, and the same on every rank. Not collective.
  [[nodiscard]] const Statistics& statistics() const { return statistics_; }

 private:
  Statistics statistics_;
};

}  // namespace warpkit::observe

#include <warpkit/host/leave.inc>
