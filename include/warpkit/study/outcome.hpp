// The values, output and error of one replication.
#pragma once

#include <algorithm>
#include <exception>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <warpkit/serial/serializer.hpp>
#include <warpkit/study/design.hpp>

namespace warpkit::detail {

/// It stays on the rank that ran the replication.
struct LocalException {
  std::exception_ptr exception;
};

struct Outcome {
  Job job;
  std::vector<std::pair<std::string, double>> values{};  ///< in the order recorded
  std::string printed{};
  std::string error{};  ///< empty if it succeeded
  LocalException cause{};

  [[nodiscard]] bool has(std::string_view measure) const {
    return std::ranges::any_of(values, [&](const auto& value) { return value.first == measure; });
  }
};

}  // namespace warpkit::detail

template <>
struct warpkit::Serializer<warpkit::detail::LocalException> {
  static void save(Bytes& /*out*/, const detail::LocalException& /*cause*/) {}
  static detail::LocalException load(ByteReader& /*in*/) { return {}; }
};
