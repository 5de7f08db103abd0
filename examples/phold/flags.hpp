#pragma once

#include <CLI/CLI.hpp>

#include <warpkit/program.hpp>

#include "phold/phold.hpp"

namespace phold {

inline void add_flags(CLI::App& app, Model& model) {
  Parameters& given = model.parameters;
  app.option_defaults()->always_capture_default();
  app.add_option("--lps", given.lps, "The number of LPs");
  app.add_option("--events-per-lp", given.events_per_lp, "The events that each LP starts with");
  app.add_option("--remote", given.remote, "The probability of sending to a random LP");
  app.add_option("--lookahead", given.lookahead, "The least delay, as a share of the mean");
  app.add_option("--time-scale", given.time_scale, "The mean delay");
  warpkit::program::add_choice(app, "--variant", given.variant, {"base", "work", "event", "combo"},
                               "Which imbalance");
  app.add_option("--grain", given.grain, "Nanoseconds of work per event");
  app.add_option("--state-bytes", given.state_bytes, "Extra bytes in each LP's state");
}

inline warpkit::program::Figures figures(const Results& /*results*/) { return {}; }

}  // namespace phold
