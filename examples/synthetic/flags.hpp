// The synthetic model's command-line flags and the figures that it reports.
#pragma once

#include <CLI/CLI.hpp>

#include <warpkit/program.hpp>

#include "synthetic/synthetic.hpp"

namespace synthetic {

inline void add_flags(CLI::App& app, Model& model) {
  Parameters& p = model.parameters;
  app.option_defaults()->always_capture_default();
  app.add_option("--lps", p.objects, "Number of LPs");
  app.add_option("--spawn", p.spawn, "The most events that one event spawns");
  app.add_option("--message-bytes", p.message_bytes, "Payload of each event");
  app.add_flag("--mixed-messages", p.mixed_messages, "Payloads vary from 0 to --message-bytes");
  warpkit::program::add_choice(app, "--distribution", p.distribution,
                               {"uniform", "random", "imbalanced"},
                               "How objects are placed on workers");
  warpkit::program::add_choice(app, "--connectivity", p.connectivity, {"sparse", "heavy", "full"},
                               "An object's distant peers: 4, 100 or all");
  app.add_option("--locality", p.locality, "Percentage of events that stay within a cluster of 16");
  app.add_option("--grain", p.grain, "Nanoseconds of work per event");
  app.add_flag("--mixed-grain", p.mixed_grain, "Events take 1, 10 or 100 times --grain");
  warpkit::program::add_choice(app, "--pattern", p.pattern, {"regular", "random", "waves"},
                               "How events are spread over time");
  warpkit::program::add_choice(app, "--population", p.population,
                               {"steady", "growing", "dwindling"},
                               "How the number of live events develops");
  app.add_option("--elapse", p.elapse, "Mean time for which an event keeps its object busy");
  app.add_option("--state-bytes", p.state_bytes, "Extra state of each object");
}

inline warpkit::program::Figures figures(const Results& results) {
  return {{"events_spawned", results.spawned},
          {"events_spawned_locally", results.spawned_locally},
          {"payload_bytes", results.bytes_received}};
}

}  // namespace synthetic
