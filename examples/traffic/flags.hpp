// The traffic model's command-line flags and the figures that it reports.
#pragma once

#include <CLI/CLI.hpp>

#include <warpkit/program.hpp>

#include "traffic/traffic.hpp"

namespace traffic {

inline void add_flags(CLI::App& app, Model& model) {
  Parameters& p = model.parameters;
  app.option_defaults()->always_capture_default();
  app.add_option("--grid", p.grid, "Intersections along each side");
  app.add_option("--cars", p.cars, "Cars per intersection");
  warpkit::program::add_choice(
      app, "--variant", p.variant, {"base", "src", "dest", "route"},
      "A tenth of the cars start top left (src), end bottom right (dest), or both");
  app.add_option("--lookahead", p.lookahead, "The least time that a stage takes; the mean is 1");
  app.add_option("--grain", p.grain, "Nanoseconds of work per event");
}

inline warpkit::program::Figures figures(const Results& results) {
  return {{"cars_started", results.started},
          {"cars_arrived", results.arrived},
          {"mean_hops", results.mean_hops()},
          {"mean_travel_time", results.mean_travel_time()},
          {"max_travel_time", results.longest_travel_time}};
}

}  // namespace traffic
