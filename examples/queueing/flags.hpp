// The queueing model's command-line flags and the figures that it reports.
#pragma once

#include <cstdint>
#include <string>

#include <CLI/CLI.hpp>

#include <warpkit/program.hpp>

#include "queueing/queueing.hpp"

namespace queueing {

inline void add_flags(CLI::App& app, Model& model) {
  Parameters& p = model.parameters;
  app.option_defaults()->always_capture_default();
  app.add_option("--stations", p.stations, "Number of queues");
  app.add_option("--arrival-rate", p.arrival_rate, "Arrivals from outside, per station");
  app.add_option("--service-rate", p.service_rate, "Customers that a busy station serves");
  app.add_option("--patience", p.patience, "Mean wait after which a customer gives up");
  app.add_option("--onward", p.onward, "Chance that a customer visits one more station");
  app.add_option("--period", p.period, "Time between reports; the first is the warm-up");
}

/// A run too short for a mean, or for its margin, reports the theory alone.
inline warpkit::program::Figures figures(const Results& results) {
  const auto& [measured, predicted] = results;
  warpkit::program::Figures all{
      {"periods_measured", static_cast<std::int64_t>(measured.customers.count())}};
  const auto add = [&all](const std::string& key, const warpkit::Moments& samples, double theory) {
    if (samples.count() > 0) all.push_back({key, samples.mean()});
    if (samples.count() > 1) all.push_back({key + "_margin", samples.confidence(0.99)});
    all.push_back({key + "_in_theory", theory});
  };
  add("customers", measured.customers, predicted.customers);
  add("stay", measured.stay, predicted.stay);
  add("gave_up", measured.gave_up, predicted.gave_up);
  return all;
}

}  // namespace queueing
