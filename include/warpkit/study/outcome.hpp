// The values, output and error of one replication.
#pragma once

#include <algorithm>
#include <exception>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <warpkit/study/design.hpp>

namespace warpkit::detail {

struct Outcome {
  Job job;
  std::vector<std::pair<std::string, double>> values{};  ///< in the order recorded
  std::string printed{};
  std::string error{};             ///< empty if it succeeded
  std::exception_ptr exception{};  ///< only on the rank that ran it

  [[nodiscard]] bool has(std::string_view measure) const {
    return std::ranges::any_of(values, [&](const auto& value) { return value.first == measure; });
  }
};

}  // namespace warpkit::detail
