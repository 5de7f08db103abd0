// Generated circuits, and a plain evaluator that shares no code with the model.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <random>
#include <string>
#include <utility>
#include <vector>

namespace designs {

using Wire = std::size_t;

/// A logic gate reads only wires that were made before it, so one pass in order settles them all.
struct Design {
  struct Cell {
    std::string type;
    std::vector<Wire> reads;
  };
  std::vector<Cell> cells;
  std::vector<Wire> outputs;

  Wire add(std::string type, std::vector<Wire> reads = {}) {
    cells.push_back({std::move(type), std::move(reads)});
    return cells.size() - 1;
  }

  /// With the gates last to first, so that each wire is used before it is driven.
  [[nodiscard]] std::string bench() const {
    const auto name = [](Wire wire) { return std::to_string(wire); };
    std::string text;
    for (Wire wire = cells.size(); wire-- > 0;) {
      if (cells[wire].type == "INPUT") continue;
      text += name(wire) + " = " + cells[wire].type + "(";
      for (const Wire source : cells[wire].reads) text += name(source) + ",";
      text.back() = ')';
      text += '\n';
    }
    for (Wire wire = 0; wire < cells.size(); ++wire) {
      if (cells[wire].type == "INPUT") text += "INPUT(" + name(wire) + ")\n";
    }
    for (const Wire wire : outputs) text += "OUTPUT(" + name(wire) + ")\n";
    return text;
  }

  [[nodiscard]] std::string evaluate(const std::string& vectors) const {
    std::vector<bool> value(cells.size());
    std::string lines;
    for (std::size_t at = 0; at < vectors.size(); ++at) {
      for (Wire wire = 0; wire < cells.size(); ++wire) {
        const Cell& cell = cells[wire];
        if (cell.type == "DFF") continue;
        value[wire] = cell.type == "INPUT" ? vectors[at++] == '1' : logic(cell, value);
      }
      for (const Wire wire : outputs) lines += value[wire] ? '1' : '0';
      lines += '\n';
      const std::vector<bool> settled = value;
      for (Wire wire = 0; wire < cells.size(); ++wire) {
        if (cells[wire].type == "DFF") value[wire] = settled[cells[wire].reads[0]];
      }
    }
    return lines;
  }

 private:
  static bool logic(const Cell& cell, const std::vector<bool>& value) {
    bool result = value[cell.reads[0]];
    for (std::size_t pin = 1; pin < cell.reads.size(); ++pin) {
      const bool next = value[cell.reads[pin]];
      if (cell.type.ends_with("AND")) {
        result = result && next;
      } else {
        result = cell.type.starts_with('X') ? result != next : result || next;
      }
    }
    return result != (cell.type.find('N') != std::string::npos && cell.type != "AND");
  }
};

/// An array of ripple-carry adders. Inputs are A then B, and all words have their lowest bit first.
inline Design multiplier(std::size_t bits) {
  Design design;
  for (std::size_t bit = 0; bit < 2 * bits; ++bit) design.add("INPUT");
  const Wire zero = design.add("XOR", {0, 0});
  design.outputs.assign(2 * bits, zero);
  for (std::size_t row = 0; row < bits; ++row) {
    Wire carry = zero;
    for (std::size_t column = 0; column < bits; ++column) {
      const Wire term = design.add("AND", {column, bits + row});
      const Wire sum = design.outputs[row + column];
      design.outputs[row + column] = design.add("XOR", {term, sum, carry});
      carry =
          design.add("NAND", {design.add("NAND", {term, sum}), design.add("NAND", {term, carry}),
                              design.add("NAND", {sum, carry})});
    }
    design.outputs[row + bits] = carry;
  }
  return design;
}

/// Every type of gate, with feedback through flip-flops. The first outputs repeat the inputs.
inline Design tangle(std::size_t inputs, std::size_t gates, std::mt19937& random) {
  const std::array<std::string, 10> types{"AND",  "NAND", "OR",  "NOR",  "XOR",
                                          "XNOR", "NOT",  "BUF", "BUFF", "DFF"};
  Design design;
  for (std::size_t input = 0; input < inputs; ++input)
    design.outputs.push_back(design.add("INPUT"));
  for (std::size_t gate = 0; gate < gates; ++gate) {
    const std::size_t type = random() % types.size();
    std::vector<Wire> reads(type < 6 ? 1 + random() % 5 : 1);
    for (Wire& wire : reads) wire = random() % (inputs + (types.at(type) == "DFF" ? gates : gate));
    const Wire wire = design.add(types.at(type), reads);
    if (gate % 3 == 0) design.outputs.push_back(wire);
  }
  return design;
}

}  // namespace designs
