// The command line and the figures of the circuit model.
#pragma once

#include <CLI/CLI.hpp>

#include <warpkit/program.hpp>

#include "circuit/circuit.hpp"

namespace circuit {

inline void add_flags(CLI::App& app, Model& model) {
  Parameters& parameters = model.parameters;
  app.add_option("netlist", parameters.netlist, "The circuit, in the ISCAS .bench format")
      ->type_name("FILE")
      ->required();
  app.add_option("--vectors", parameters.vectors, "The inputs: a line of 0s and 1s per clock cycle")
      ->type_name("FILE");
  app.add_option("--random-vectors", parameters.random_vectors,
                 "Run this many cycles with random inputs instead");
  app.add_option("--outputs", parameters.outputs, "Write the outputs here, a line per clock cycle")
      ->type_name("FILE");
}

inline warpkit::program::Figures figures(const Results& results) {
  return {{"gates", results.gates},
          {"flip_flops", results.flip_flops},
          {"cycles", results.cycles},
          {"output_changes", results.output_changes},
          {"settling_time", results.settling_time}};
}

}  // namespace circuit
