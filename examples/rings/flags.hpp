// The rings model's command-line flags and the figures that it reports.
#pragma once

#include <CLI/CLI.hpp>

#include <warpkit/program.hpp>

#include "rings/rings.hpp"

namespace rings {

inline void add_flags(CLI::App& app, Model& model) {
  Parameters& p = model.parameters;
  app.option_defaults()->always_capture_default();
  warpkit::program::add_choice(app, "--shape", p.shape,
                               {"rings", "random", "pipeline", "producer-consumer"},
                               "Where tokens come from and where they go");
  app.add_option("--lps", p.lps, "Number of LPs");
  app.add_option("--tokens", p.tokens, "Tokens that each LP starts with (not in a pipeline)");
  app.add_option("--hops", p.hops, "Hops in a token's life (not in a pipeline)");
  app.add_option("--stride", p.stride, "Distance between the ids of neighbours on a ring");
  app.add_option("--items", p.items, "Tokens that each producer, or the pipeline's source, makes");
  app.add_option("--lookahead", p.lookahead, "The least time that a hop takes; the mean is 1");
  app.add_option("--biased-from", p.biased_from, "Time from which every hop takes 0.9 to 1.1");
  app.add_option("--biased-until", p.biased_until, "Time at which the biased phase ends");
  app.add_option("--double-at", p.double_at, "Time from which each token becomes two, once");
  app.add_option("--grain", p.grain, "Nanoseconds of work per event");
}

inline warpkit::program::Figures figures(const Results& results) {
  return {{"tokens_created", results.created},
          {"tokens_retired", results.retired},
          {"hops", results.hops},
          {"last_retirement", results.last_retirement}};
}

}  // namespace rings
