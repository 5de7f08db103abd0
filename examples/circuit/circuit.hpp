// Event-driven simulation of a synchronous circuit at gate level: one LP per gate, unit delay.
#pragma once

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <system_error>
#include <utility>
#include <vector>

#include <warpkit/warpkit.hpp>

#include "circuit/elaborate.hpp"
#include "circuit/gates.hpp"
#include "circuit/netlist.hpp"
#include "circuit/vectors.hpp"
#include "common/digest.hpp"
#include "common/limits.hpp"
#include "common/text_file.hpp"

namespace circuit {

struct Parameters {
  static constexpr std::int64_t max_random_vectors = 1'000'000'000;

  std::string netlist{};
  std::string vectors{};  ///< empty if the inputs are random
  std::string outputs{};  ///< empty to write no file
  std::int64_t random_vectors = 0;
};

struct Results {
  std::int64_t gates = 0;
  std::int64_t flip_flops = 0;
  std::int64_t cycles = 0;
  std::int64_t output_changes = 0;  ///< glitches included
  Ticks settling_time = 0;          ///< the most gate delays that an output took in any cycle
};

struct Model {
  using Lps = warpkit::Lps<Gate, Probe, Input>;

  Parameters parameters;

  void build(auto& simulation) const {
    Elaboration circuit = load();
    // Only now that all input has proved sound may an earlier result be replaced.
    if (!parameters.outputs.empty()) circuit.wiring.file = simulation.open(parameters.outputs);
    add(simulation, std::move(circuit.gates));
    add(simulation, std::move(circuit.probes));
    add(simulation, std::move(circuit.inputs));
    simulation.share(std::move(circuit.wiring));
  }

  std::uint64_t digest(auto& simulation) const {
    return example::total_digest<Gate, Probe, Input>(simulation);
  }

  Results results(auto& simulation) const {
    Results total;
    for (const Gate::Timing timing :
         simulation.gather([](const Gate& gate) { return gate.timing; })) {
      ++(timing == Gate::Timing::clock_edge ? total.flip_flops : total.gates);
    }
    for (const Probe& probe : simulation.gather([](const Probe& p) { return p; })) {
      total.cycles = probe.cycles;
      total.output_changes += probe.changes;
      total.settling_time = std::max(total.settling_time, probe.last_change - 1);
    }
    return total;
  }

 private:
  template <class Lp>
  static void add(auto& simulation, std::vector<Lp> lps) {
    const auto count = static_cast<warpkit::LpId>(lps.size());
    simulation.add(count, [all = std::make_shared<std::vector<Lp>>(std::move(lps))](
                              warpkit::LpId index) { return (*all)[index]; });
  }

  void validate() const {
    if (parameters.vectors.empty() == (parameters.random_vectors == 0)) {
      throw warpkit::Error("give either --vectors FILE or --random-vectors N, with N at least 1");
    }
    if (parameters.vectors.empty()) {
      example::require_between("--random-vectors", parameters.random_vectors, 1,
                               Parameters::max_random_vectors);
    }
    for (const std::string& input : {parameters.netlist, parameters.vectors}) {
      std::error_code missing;
      if (std::filesystem::equivalent(input, parameters.outputs, missing)) {
        throw example::error("--outputs would overwrite the input file ", input);
      }
    }
  }

  [[nodiscard]] Elaboration load() const {
    validate();
    const Netlist netlist = read_netlist(example::TextFile(parameters.netlist));
    Elaboration circuit = elaborate(netlist);
    Wiring& wiring = circuit.wiring;
    wiring.cycles = parameters.random_vectors;
    if (!parameters.vectors.empty()) {
      wiring.vectors = read_vectors(example::TextFile(parameters.vectors), netlist.input_names);
      wiring.cycles = static_cast<std::int64_t>(wiring.vectors.size() / wiring.inputs);
    }
    return circuit;
  }
};

}  // namespace circuit
