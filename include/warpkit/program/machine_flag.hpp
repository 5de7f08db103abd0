// `--machine`: the costs of the simulated transport, as in "workstation,event=45e-9,threads=2".
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <string>

#include <warpkit/transport/simulated.hpp>

namespace warpkit::detail {

[[gnu::cold]] inline void apply_machine_item(const std::string& item,
                                             transport::Simulated& machine) {
  using transport::Costs;
  for (const auto& [name, costs] :
       {std::pair("workstation", Costs::workstation()),
        std::pair("blue_waters", Costs::blue_waters()), std::pair("tungsten", Costs::tungsten())}) {
    if (item == name) return void(machine.costs = costs);
  }
  const std::size_t equals = std::min(item.find('='), item.size());
  const std::string name = item.substr(0, equals);
  double Costs::*cost = nullptr;
  std::string names;
  for (const auto& [known, member] : cost_names) {
    if (known == name) cost = member;
    names += text(", ", known);
  }
  if (cost == nullptr && name != "threads") {
    throw_error("--machine: '", item, "' is not workstation, blue_waters or tungsten, nor ",
                "NAME=NUMBER for one of threads", names, ".");
  }
  const std::string number = item.substr(std::min(equals + 1, item.size()));
  char* end = nullptr;
  const double value = std::strtod(number.c_str(), &end);
  if (number.empty() || *end != '\0' || !(value >= 0 && value <= 16384) ||
      (name == "threads" && (value < 1 || value != std::floor(value)))) {
    throw_error("--machine: ", name, " needs a ",
                name == "threads" ? "whole number from 1" : "number from 0", " to 16384, not '",
                number, "'.");
  }
  if (name == "threads") {
    machine.threads = static_cast<std::uint32_t>(value);
  } else {
    machine.costs.*cost = value;
  }
}

}  // namespace warpkit::detail
