// Reads an ISCAS .bench netlist (Brglez and Fujiwara, 1985) and checks that it can be simulated.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "circuit/lookup_table.hpp"
#include "common/names.hpp"
#include "common/text_file.hpp"

namespace circuit {

enum class Kind : std::uint8_t { input, flip_flop, all, any, parity };

/// What drives a wire. NOT and BUF are `any` gates with one pin, and constants with none.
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
    drive_supplies();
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
  static constexpr std::array<GateType, 12> gate_types{{
      {"and", Kind::all, false, false},
      {"nand", Kind::all, true, false},
      {"or", Kind::any, false, false},
      {"nor", Kind::any, true, false},
      {"xor", Kind::parity, false, false},
      {"xnor", Kind::parity, true, false},
      {"nxor", Kind::parity, true, false},
      {"inv", Kind::any, true, true},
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
      require_room(wires, pins, line.number);
    });
  }

  void require_room(std::size_t wires, std::size_t pins, std::size_t line) const {
    if (wires > Netlist::max_wires)
      throw file_->error_at(line, "over the limit of ", Netlist::max_wires, " wires");
    if (pins > Netlist::max_pins)
      throw file_->error_at(line, "over the limit of ", Netlist::max_pins, " connections");
  }

  void statement(const example::Line& line) {
    std::string_view text = line.code();
    if (text.ends_with(';')) text = example::trim(text.substr(0, text.size() - 1));
    const std::size_t open = text.find('(');
    if (constant(text, line)) return;
    const auto malformed = [&] {
      return file_->error_at(
          line.number,
          "expected INPUT(wire), OUTPUT(wire), wire = GATE(wire, ...), wire = vdd "
          "or wire = gnd, not ",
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

  static std::optional<bool> supply_level(std::string_view word) {
    const std::string lower = word.size() == 3 ? example::lower_case(word) : "";
    return lower == "vdd" || lower == "gnd" ? std::optional(lower == "vdd") : std::nullopt;
  }

  /// Takes `wire = vdd` and `wire = gnd`, also with an empty list of inputs.
  bool constant(std::string_view text, const example::Line& line) {
    const std::size_t equals = text.find('=');
    if (equals == std::string_view::npos) return false;
    const std::string_view source = example::trim(text.substr(equals + 1));
    const auto level = supply_level(source.substr(0, 3));
    if (!level) return false;
    const std::string_view list = example::trim(source.substr(3));
    if (!list.empty() && !(list.starts_with('(') && example::trim(list.substr(1)) == ")"))
      return false;
    add(name(text.substr(0, equals), line), Kind::any, *level, {});
    return true;
  }

  /// `vdd` and `gnd` need no definition. A netlist that has one keeps it.
  void drive_supplies() {
    std::array<bool, 2> seen{};
    for (const std::vector<Use>* uses : {&pins_, &outputs_, &grounded_}) {
      for (const Use& use : *uses) {
        const auto level = supply_level(use.text);
        if (level && !std::exchange(seen.at(*level ? 1 : 0), true) &&
            !wires_.has(*level ? "vdd" : "gnd"))
          add(use, Kind::any, *level, {});
      }
    }
    for (const Use& pin : grounded_) {
      const Cell& cell = netlist_.cells[wires_.find(pin.text, pin.number)];
      if (cell.kind == Kind::any && cell.fan_in == 0 && !cell.inverts) continue;
      throw file_->error_at(pin.number,
                            "DFFRSE is read only with its last four inputs at gnd, but ",
                            example::quote(pin.text), " is not; write DFF and gates");
    }
  }

  void gate(const Use& wire, std::string_view word, std::string_view list,
            const example::Line& line) {
    const std::string lower = example::lower_case(word);
    const auto* type = std::ranges::find(gate_types, lower, &GateType::name);
    if (type == gate_types.end() && lower != "dffrse" && !lower.starts_with("lut")) {
      throw file_->error_at(line.number, "unknown gate ", example::quote(word), " drives wire ",
                            example::quote(wire.text),
                            "; the gates are AND NAND OR NOR XOR XNOR NOT BUF BUFF DFF LUT");
    }
    std::vector<Use> inputs;
    for (std::size_t at = 0; at <= list.size();) {
      const std::string_view item = list.substr(at, list.find(',', at) - at);
      inputs.push_back(name(item, line));
      at += item.size() + 1;
    }
    if (lower.starts_with("lut")) return lookup(wire, example::trim(word.substr(3)), inputs);
    const bool controlled = type == gate_types.end();
    if (controlled ? inputs.size() != 5 : type->unary && inputs.size() != 1) {
      throw file_->error_at(line.number, word, " takes ", controlled ? "five inputs" : "one input",
                            ", but the one that drives ", example::quote(wire.text), " has ",
                            inputs.size());
    }
    if (controlled) {  // how ABC writes a plain flip-flop
      add(wire, Kind::flip_flop, false, std::span(inputs).first(1));
      grounded_.insert(grounded_.end(), inputs.begin() + 1, inputs.end());
    } else {
      add(wire, type->kind, type->inverts, inputs);
    }
  }

  /// One gate if that will do, else a sum of products.
  void lookup(const Use& wire, std::string_view hex, std::span<const Use> inputs) {
    if (inputs.size() > LookupTable::max_inputs)
      throw file_->error_at(wire.number, "a LUT may have ", LookupTable::max_inputs,
                            " inputs at most");
    const auto table = LookupTable::parse(hex, inputs.size());
    if (!table) {
      throw file_->error_at(wire.number, "expected a truth table of ", 1U << inputs.size(),
                            " bits in hexadecimal, such as LUT 0x2, not ", example::quote(hex));
    }
    for (const Kind kind : {Kind::any, Kind::all, Kind::parity}) {
      for (const bool inverts : {false, true}) {
        const auto function = [&](std::uint32_t ones) {
          const bool value = kind == Kind::any   ? ones > 0
                             : kind == Kind::all ? ones == inputs.size()
                                                 : ones % 2 == 1;
          return value != inverts;
        };
        if (!table->is(function)) continue;
        add(wire, kind, inverts, inputs);
        return;
      }
    }
    // The blank keeps these names apart from the file's own.
    const auto part = [&](const char* role, std::size_t number, Kind kind, bool inverts,
                          std::span<const Use> from) {
      const std::string label = example::text(wire.text, " (", role, ' ', number, ')');
      return Use{wire.number, wires_.name_of(add({wire.number, label}, kind, inverts, from))};
    };
    std::vector<Use> negated;
    negated.reserve(inputs.size());
    for (std::size_t i = 0; i < inputs.size(); ++i)
      negated.push_back(part("input", i, Kind::any, true, inputs.subspan(i, 1)));
    const bool value = table->rarer_value();
    std::vector<Use> products;
    for (const std::uint32_t row : table->rows_with(value)) {
      std::vector<Use> factors;
      factors.reserve(inputs.size());
      for (std::size_t i = 0; i < inputs.size(); ++i)
        factors.push_back((row >> i) % 2 == 1 ? inputs[i] : negated[i]);
      products.push_back(part("row", row, Kind::all, false, factors));
    }
    add(wire, Kind::any, !value, products);
  }

  std::uint32_t add(const Use& wire, Kind kind, bool inverts, std::span<const Use> inputs) {
    const Cell cell{kind, inverts, static_cast<std::uint32_t>(pins_.size()),
                    static_cast<std::uint32_t>(inputs.size())};
    for (const Use& input : inputs) pins_.push_back(input);
    return drive(wire, cell);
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
    require_room(netlist_.cells.size() + 1, pins_.size(), wire.number);  // LUTs add gates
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
  std::vector<Use> grounded_;  // inputs that must be 0, and are not simulated
  std::vector<Mark> marks_;
  std::vector<std::uint32_t> roots_;
};

inline Netlist read_netlist(const example::TextFile& file) { return NetlistReader(file).read(); }

}  // namespace circuit
