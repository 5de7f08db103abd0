// A model's own results, as a program prints them.
#pragma once

#include <cstdint>
#include <string>
#include <variant>
#include <vector>

namespace example {

struct Figure {
  std::string key;
  std::variant<std::int64_t, double, std::string> value;
};

using Figures = std::vector<Figure>;

}  // namespace example
