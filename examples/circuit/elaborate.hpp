// Turns a netlist into the first state of each LP and the wiring between them.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "circuit/gates.hpp"
#include "circuit/netlist.hpp"

namespace circuit {

struct Elaboration {
  Wiring wiring;
  std::vector<Gate> gates;
  std::vector<Input> inputs;
  std::vector<Probe> probes;
};

inline Gate make_gate(const Cell& cell, Fanout fanout) {
  Gate gate{.fanout = fanout, .inverts = cell.inverts};
  if (cell.kind == Kind::all) gate.threshold = cell.fan_in;
  if (cell.kind == Kind::parity) gate.threshold = 0;
  if (cell.fan_in > 1) gate.timing = Gate::Timing::end_of_tick;
  if (cell.kind == Kind::flip_flop) gate.timing = Gate::Timing::clock_edge;
  return gate;
}

/// Fills in who reads what, and returns each wire's fanout. Readers lie in the order of the LPs
/// that drive them, so neighbouring gates share cache lines.
inline std::vector<Fanout> connect(const Netlist& netlist, Wiring& wiring) {
  std::vector<Fanout> fanouts(netlist.cells.size());
  for (const std::uint32_t wire : netlist.pins) ++fanouts[wire].size;
  for (const std::uint32_t wire : netlist.outputs) ++fanouts[wire].size;
  std::uint32_t total = 0;
  for (const std::uint32_t wire : netlist.order) {
    const std::uint32_t size = fanouts[wire].size;
    fanouts[wire] = {total, 0};
    total += size;
  }
  wiring.readers.resize(total);
  const auto attach = [&](std::uint32_t wire, std::uint32_t reader) {
    wiring.readers[fanouts[wire].first + fanouts[wire].size++] = reader;
  };
  for (const std::uint32_t wire : netlist.order) {
    if (netlist.cells[wire].kind == Kind::input) continue;
    for (const std::uint32_t source : netlist.reads(wire)) attach(source, wiring.gates);
    ++wiring.gates;
  }
  std::uint32_t reader = wiring.gates;
  for (const std::uint32_t wire : netlist.outputs) attach(wire, reader++);
  return fanouts;
}

/// The circuit starts settled, with inputs and flip-flops at 0. Letting it settle by events would
/// take time in the square of its depth, as every inverter would launch a wave of its own.
inline Elaboration elaborate(const Netlist& netlist) {
  Elaboration result;
  const std::vector<Fanout> fanouts = connect(netlist, result.wiring);
  std::vector<bool> values(netlist.cells.size());
  std::vector<Ticks> levels(netlist.cells.size());
  const auto count_ones = [&](std::uint32_t wire) {
    return static_cast<std::uint32_t>(std::ranges::count_if(
        netlist.reads(wire), [&](std::uint32_t source) -> bool { return values[source]; }));
  };
  for (const std::uint32_t wire : netlist.order) {
    if (!netlist.cells[wire].is_logic()) continue;
    Gate gate = make_gate(netlist.cells[wire], fanouts[wire]);
    gate.ones = count_ones(wire);
    values[wire] = gate.value();
    for (const std::uint32_t source : netlist.reads(wire)) {
      levels[wire] = std::max(levels[wire], levels[source] + 1);
    }
  }
  // The deepest gate's last change leaves at tick `depth`, arrives a tick later, and is sampled in
  // the tick after that.
  result.wiring.period = std::ranges::max(levels) + 3;
  result.wiring.inputs = static_cast<std::uint32_t>(netlist.inputs.size());

  // A second pass, since a flip-flop may come before the gate that it reads.
  result.gates.reserve(result.wiring.gates);
  for (const std::uint32_t wire : netlist.order) {
    if (netlist.cells[wire].kind == Kind::input) continue;
    Gate& gate = result.gates.emplace_back(make_gate(netlist.cells[wire], fanouts[wire]));
    gate.ones = count_ones(wire);
    gate.output = values[wire];
  }
  for (const std::uint32_t wire : netlist.inputs) {
    result.inputs.push_back({.fanout = fanouts[wire], .next_bit = result.inputs.size()});
  }
  for (std::size_t output = 0; output < netlist.outputs.size(); ++output) {
    if (output % Wiring::probe_width == 0) result.probes.emplace_back();
    Probe& probe = result.probes.back();
    if (values[netlist.outputs[output]]) probe.bits |= std::uint64_t{1} << probe.width;
    ++probe.width;
  }
  result.probes.back().ends_line = true;
  return result;
}

}  // namespace circuit
