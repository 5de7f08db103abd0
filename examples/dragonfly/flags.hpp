// The dragonfly model's command-line flags and the figures that it reports.
#pragma once

#include <CLI/CLI.hpp>

#include <warpkit/program.hpp>

#include "dragonfly/dragonfly.hpp"

namespace dragonfly {

inline void add_flags(CLI::App& app, Model& model) {
  Parameters& p = model.parameters;
  app.option_defaults()->always_capture_default();
  app.add_option("--routers-per-group", p.routers_per_group, "A; there are A * H + 1 groups");
  app.add_option("--global-links", p.global_links, "H, per router");
  app.add_option("--terminals", p.terminals, "Terminals per router");
  warpkit::program::add_choice(app, "--pattern", p.pattern,
                               {"uniform", "worst", "transpose", "neighbor"}, "Where packets go");
  warpkit::program::add_choice(app, "--routing", p.routing, {"minimal", "valiant"},
                               "Straight to the destination's group, or by way of a random one");
  app.add_option("--interval", p.interval, "Nanoseconds between a terminal's packets");
  app.add_option("--packets", p.packets, "Packets per terminal; 0 for no limit");
  app.add_option("--buffers", p.buffer, "Chunks per virtual channel of each input");
  app.add_option("--grain", p.grain, "Nanoseconds of work per event");
  app.add_flag("--links,!--no-links", p.links, "Declare the links, and so a lookahead");
}

inline warpkit::program::Figures figures(const Results& results) {
  return {{"packets_generated", results.packets_generated},
          {"packets_delivered", results.packets_delivered},
          {"chunks_blocked", results.chunks_blocked},
          {"mean_hops", results.mean_hops()},
          {"mean_latency_ns", results.mean_latency() / 1000},
          {"max_latency_ns", static_cast<double>(results.max_latency.count()) / 1000}};
}

}  // namespace dragonfly
