// Reads an ISCAS .bench netlist (Brglez and Fujiwara, 1985) and checks that it can be simulated.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "common/names.hpp"
#include "common/text_file.hpp"

namespace circuit {

enum class Kind : std::uint8_t { input, flip_flop, all, any, parity };

/// What drives a wire. NOT and BUF are `any` gates with one pin.
struct Cell {
  Kind kind = Kind::input;
  bool inverts = false;
  std::uint32_t first_pin = 0;
  std::uint32_t fan_in = 0;

  [[nodiscard]] bool is_logic() const { return kind != Kind::input && kind != Kind::flip_flop; }
};

/// A wire and the cell that drives it share one number.
struct Netlist {
  static constexpr std::size_t max_wires = 4'000'000;
  static constexpr std::size_t max_pins = 16'000'000;

  std::vector<Cell> cells;
  std::vector<std::uint32_t> pins;
  std::vector<std::uint32_t> inputs;
  std::vector<std::string> input_names;
  std::vector<std::uint32_t> outputs;
  /// Every wire, each logic gate after all that it reads, and connected gates close together.
  std::vector<std::uint32_t> order;

  [[nodiscard]] std::span<const std::uint32_t> reads(std::uint32_t wire) const {
    return std::span(pins).subspan(cells[wire].first_pin, cells[wire].fan_in);
  }
};

class NetlistReader {
 public:
  explicit NetlistReader(const example::TextFile& file)
      : file_(&file), wires_(file, "wire", "driven") {}

  Netlist read() && {
    check_size();
    file_->for_each_line([this](const example::Line& line) { statement(line); });
    for (const Use& pin : pins_) netlist_.pins.push_back(wires_.find(pin.text, pin.number));
    for (const Use& out : outputs_) netlist_.outputs.push_back(wires_.find(out.text, out.number));
    sort();
    if (outputs_.empty()) throw file_->error("the netlist has no OUTPUT line");
    return std::move(netlist_);
  }

 private:
  using Use = example::Line;  // a wire's name, and the line that uses it
  enum class Mark : std::uint8_t { unseen, on_path, placed };

  struct GateType {
    std::string_view name;
    Kind kind;
    bool inverts;
    bool unary;
  };
  static constexpr std::array<GateType, 10> gate_types{{
      {"and", Kind::all, false, false},
      {"nand", Kind::all, true, false},
      {"or", Kind::any, false, false},
      {"nor", Kind::any, true, false},
      {"xor", Kind::parity, false, false},
      {"xnor", Kind::parity, true, false},
      {"not", Kind::any, true, true},
      {"buf", Kind::any, false, true},
      {"buff", Kind::any, false, true},
      {"dff", Kind::flip_flop, false, true},
  }};

  // A pass of its own, so that an oversized netlist is refused before any of it is stored.
  void check_size() const {
    std::size_t wires = 0;
    std::size_t pins = 0;
    file_->for_each_line([&](const example::Line& line) {
      const std::string_view text = line.code();
      const bool is_gate = text.find('=') != std::string_view::npos;
      const bool is_input = !is_gate && (text.front() == 'I' || text.front() == 'i');
      if (is_gate || is_input) ++wires;
      if (!is_input) pins += static_cast<std::size_t>(std::ranges::count(text, ',')) + 1;
      if (wires > Netlist::max_wires) {
        throw file_->error_at(line.number, "over the limit of ", Netlist::max_wires, " wires");
      }
      if (pins > Netlist::max_pins) {
        throw file_->error_at(line.number, "over the limit of ", Netlist::max_pins, " connections");
      }
    });
  }

  void statement(const example::Line& line) {
    std::string_view text = line.code();
    if (text.ends_with(';')) text = example::trim(text.substr(0, text.size() - 1));
    const std::size_t open = text.find('(');
    const auto malformed = [&] {
      return file_->error_at(line.number,
                             "expected INPUT(wire), OUTPUT(wire) or wire = GATE(wire, ...), not ",
                             example::quote(text));
    };
    if (open == std::string_view::npos || !text.ends_with(')')) throw malformed();
    const std::string_view head = text.substr(0, open);
    const std::string_view list = text.substr(open + 1, text.size() - open - 2);

    if (const std::size_t equals = head.find('='); equals != std::string_view::npos) {
      gate(name(head.substr(0, equals), line), example::trim(head.substr(equals + 1)), list, line);
    } else if (const std::string word = example::lower_case(example::trim(head)); word == "input") {
      const Use wire = name(list, line);
      netlist_.inputs.push_back(drive(wire, Cell{}));
      netlist_.input_names.emplace_back(wire.text);
    } else if (word == "output") {
      outputs_.push_back(name(list, line));
    } else {
      throw malformed();
    }
  }

  void gate(const Use& wire, std::string_view word, std::string_view list,
            const example::Line& line) {
    const auto* type = std::ranges::find(gate_types, example::lower_case(word), &GateType::name);
    if (type == gate_types.end()) {
      throw file_->error_at(line.number, "unknown gate ", example::quote(word), " drives wire ",
                            example::quote(wire.text),
                            "; the gates are AND NAND OR NOR XOR XNOR NOT BUF BUFF DFF");
    }
    Cell cell{type->kind, type->inverts, static_cast<std::uint32_t>(pins_.size()), 0};
    for (std::size_t at = 0; at <= list.size(); ++cell.fan_in) {
      const std::string_view item = list.substr(at, list.find(',', at) - at);
      pins_.push_back(name(item, line));
      at += item.size() + 1;
    }
    if (type->unary && cell.fan_in != 1) {
      throw file_->error_at(line.number, word, " takes one input, but the one that drives ",
                            example::quote(wire.text), " has ", cell.fan_in);
    }
    drive(wire, cell);
  }

  [[nodiscard]] Use name(std::string_view text, const example::Line& line) const {
    text = example::trim(text);
    if (text.empty()) {
      throw file_->error_at(line.number, "a wire's name is missing in ",
                            example::quote(line.code()));
    }
    if (text.find_first_of(" \t(),=") != std::string_view::npos) {
      throw file_->error_at(line.number, "expected one wire's name, not ", example::quote(text));
    }
    return {line.number, text};
  }

  std::uint32_t drive(const Use& wire, const Cell& cell) {
    netlist_.cells.push_back(cell);
    return wires_.define(wire.text, wire.number);
  }

  // Depth first from the outputs, and on through each flip-flop that turns up. Blocks of this
  // order cut few wires, so the default placement keeps most events on their worker.
  void sort() {
    marks_.assign(netlist_.cells.size(), Mark::unseen);
    const auto place_all_behind = [this](std::uint32_t wire) {
      for (roots_.push_back(wire); !roots_.empty();) {
        const std::uint32_t root = roots_.back();
        roots_.pop_back();
        place_cone(root);
      }
    };
    std::ranges::for_each(netlist_.outputs, place_all_behind);
    for (std::uint32_t wire = 0; wire < wires_.size(); ++wire) place_all_behind(wire);
  }

  // The path is a vector, not the call stack, because logic may be millions of gates deep.
  void place_cone(std::uint32_t root) {
    if (marks_[root] == Mark::placed) return;
    std::vector<std::uint32_t> path{root};
    std::vector<std::uint32_t> next_pin{0};
    while (!path.empty()) {
      const std::uint32_t wire = path.back();
      const Cell& cell = netlist_.cells[wire];
      marks_[wire] = Mark::on_path;
      if (cell.is_logic() && next_pin.back() < cell.fan_in) {
        const std::uint32_t source = netlist_.reads(wire)[next_pin.back()++];
        if (marks_[source] == Mark::on_path) {
          throw file_->error_at(wires_.line_of(source), "combinational loop: ",
                                wires_.ring_text({std::ranges::find(path, source), path.end()}));
        }
        if (marks_[source] == Mark::unseen) {
          path.push_back(source);
          next_pin.push_back(0);
        }
        continue;
      }
      if (cell.kind == Kind::flip_flop) roots_.push_back(netlist_.reads(wire).front());
      marks_[wire] = Mark::placed;
      netlist_.order.push_back(wire);
      path.pop_back();
      next_pin.pop_back();
    }
  }

  const example::TextFile* file_;
  example::Names wires_;
  Netlist netlist_;
  std::vector<Use> pins_;
  std::vector<Use> outputs_;
  std::vector<Mark> marks_;
  std::vector<std::uint32_t> roots_;
};

inline Netlist read_netlist(const example::TextFile& file) { return NetlistReader(file).read(); }

}  // namespace circuit
