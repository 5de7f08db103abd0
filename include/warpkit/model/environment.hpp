// The two things that a handler's context reads: the LP's own part of the engine's state, and the
// facts that are the same for every LP.
#pragma once

#include <array>
#include <cstdint>
#include <new>
#include <string>

#include <warpkit/host/once.hpp>
#include <warpkit/model/links.hpp>
#include <warpkit/model/range.hpp>
#include <warpkit/model/types.hpp>
#include <warpkit/random/random.hpp>

namespace warpkit::detail {

struct NoClock {};

/// The part of an LP's state that the engine keeps. It is saved and restored whatever the
/// checkpoint policy.
template <class Lp>
struct SystemState {
  Random random;
  /// The count of sends in the upper 48 bits. The lower 16 are 0, or name a cancelled timer.
  std::uint64_t sends = 0;
  [[no_unique_address]] std::conditional_t<Elapses<Lp>, Stamp, NoClock> clock{};
};

/// Of a value of `SystemState::sends`.
constexpr std::uint64_t send_count(std::uint64_t sends) { return sends >> 16U; }

/// Call in a catch block around a handler. Running out of memory may have left the worker itself
/// half-way, so it ends the run at once.
[[gnu::cold]] WARPKIT_DETAIL_SHELL void rethrow_if_out_of_memory();

/// The part of an Environment that depends on no type of the model.
struct BasicEnvironment {
  LpId count = 0;
  std::uint32_t max_depth = 0;
  bool checks_delay = false;
  double least_delay = 0;  ///< of a send to another LP
  bool promised = false;   ///< it is Options::least_delay, and not sync::Conservative's lookahead
  TimeScale scale;
  const std::uint8_t* types = nullptr;  ///< by LP id; or null, and `ranges` has them
  double* charged = nullptr;            ///< the simulated transport's account, in seconds
  const ModelInfo* names = nullptr;
  const LinkTable* links = nullptr;  ///< if the model has declared any
  double longest_link = 0;           ///< no placement has a longer lookahead
  std::span<const Range> ranges{};

  [[nodiscard]] std::size_t type_of(LpId id) const {
    return types != nullptr ? types[id] : range_of(ranges, id).type;
  }

  /// A time or a span, as in "1500ns".
  [[nodiscard]] WARPKIT_DETAIL_SHELL std::string spell(Stamp time) const;
  /// As in "LP 4711 (Router)".
  [[nodiscard]] WARPKIT_DETAIL_SHELL std::string describe(LpId id) const;
  /// As in "LP 4711 (Router) at time 3, handling Packet".
  [[nodiscard]] WARPKIT_DETAIL_SHELL std::string describe(LpId id, const Key& event) const;

  /// Throws, since a replay up to `time` has gone differently. `id` is `host` if the LP is unknown.
  [[noreturn]] WARPKIT_DETAIL_SHELL void not_repeatable(LpId id, Stamp time) const;
};

template <class Model>
struct Environment : BasicEnvironment {
  /// In the order of `Model::SharedTypes`.
  std::array<const void*, mp::mp_size<typename Model::SharedTypes>::value> shared{};
};

}  // namespace warpkit::detail
