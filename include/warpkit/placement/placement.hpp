// Which worker an LP starts on.
#pragma once

#include <concepts>
#include <cstdint>
#include <functional>
#include <utility>

#include <warpkit/model/ids.hpp>

namespace warpkit {

namespace placement {

/// Splits the LPs of each `add` into consecutive runs of equal size.
struct Blocks {};

struct RoundRobin {
  WorkerId operator()(LpId id, std::uint32_t workers) const { return id % workers; }
};

}  // namespace placement

/// `placement::Blocks`, or a function of an LP's id and the number of workers that is the same on
/// every rank.
class Placement {
 public:
  Placement(placement::Blocks /*blocks*/ = {}) {}  // NOLINT(google-explicit-constructor)

  template <std::invocable<LpId, std::uint32_t> Function>
  Placement(Function function)  // NOLINT(google-explicit-constructor)
      : function_([function = std::move(function)](LpId id, std::uint32_t workers) {
          return static_cast<std::int64_t>(function(id, workers));
        }) {}

  [[nodiscard]] bool in_blocks() const { return !function_; }
  std::int64_t operator()(LpId id, std::uint32_t workers) const { return function_(id, workers); }

 private:
  std::function<std::int64_t(LpId, std::uint32_t)> function_;
};

}  // namespace warpkit
