// The default: learns a placement from the run, and uses only the workers that help. Both happen
// while the workers pause, so between pauses the engine runs exactly as under balance::None.
#pragma once

#include <warpkit/balance/plan.hpp>
#include <warpkit/balance/policy.hpp>

namespace warpkit::balance {

/// The default: moves LPs between the threads of a process, and uses only the threads that help. An
/// LP stays in its process, and needs no serializer. A simulated machine is not balanced.
struct Automatic {
  static constexpr Axis axis = Axis::balance;
  static constexpr std::string_view name = "balance::Automatic";
  static constexpr bool crosses_ranks = false;
  using Director = detail::Governor;

  explicit Automatic(const Setting& /*setting*/) {}
};

/// As Automatic, but an LP may move to any rank, real or simulated.
struct Anywhere : Automatic {
  static constexpr std::string_view name = "balance::Anywhere";
  static constexpr bool crosses_ranks = true;
  using Automatic::Automatic;
};

}  // namespace warpkit::balance
