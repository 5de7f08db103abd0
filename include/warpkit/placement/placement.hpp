// Which worker an LP starts on.
#pragma once

#include <concepts>
#include <cstdint>
#include <functional>
#include <utility>

#include <warpkit/model/ids.hpp>

namespace warpkit {

namespace placement {

/// The default. Splits the LPs of each `add` evenly over the workers, in consecutive blocks. A
/// model with links is usually placed by those instead.
struct Blocks {};

/// Puts LP `id` on worker `id % workers`.
struct RoundRobin {
  WorkerId operator()(LpId id, std::uint32_t workers) const { return id % workers; }
};

}  // namespace placement

/// Says which worker each LP starts on: `placement::Blocks`, or a function of an LP's id and the
/// number of workers that is the same on every rank. If the function returns a worker that does not
/// exist, the call that makes the LPs throws an Error.
class Placement {
 public:
  Placement(placement::Blocks /*blocks*/ = {}) {}  // NOLINT(google-explicit-constructor)

  template <std::invocable<LpId, std::uint32_t> Function>
  Placement(Function function)  // NOLINT(google-explicit-constructor)
      : function_([function = std::move(function)](LpId id, std::uint32_t workers) {
          return static_cast<std::int64_t>(function(id, workers));
        }) {}

  /// True for `placement::Blocks`, which has no function.
  [[nodiscard]] bool in_blocks() const { return !function_; }
  /// What the function returns. Do not call it if `in_blocks()`.
  std::int64_t operator()(LpId id, std::uint32_t workers) const { return function_(id, workers); }

 private:
  std::function<std::int64_t(LpId, std::uint32_t)> function_;
};

}  // namespace warpkit
