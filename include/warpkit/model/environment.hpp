// The two things that a handler's context reads: the LP's own part of the engine's state, and the
// facts that are the same for every LP.
#pragma once

#include <cstdint>
#include <string>
#include <tuple>

#include <warpkit/model/types.hpp>
#include <warpkit/random/random.hpp>

namespace warpkit::detail {

struct NoClock {};

/// The engine saves and restores this with every event, whatever the checkpoint policy.
template <class Lp>
struct Core {
  Random random;
  /// The count of sends in the upper 48 bits. The lower 16 are 0, or name a cancelled timer.
  std::uint64_t sends = 0;
  [[no_unique_address]] std::conditional_t<Elapses<Lp>, TimeOf<Lp>, NoClock> clock{};
};

template <class T>
using ConstPointer = const T*;

template <class Model>
struct Environment {
  LpId count = 0;
  std::uint32_t max_depth = 0;
  double lookahead = 0;
  const std::uint8_t* types = nullptr;  ///< by LP id, if the model has several
  double* charged = nullptr;            ///< the simulated transport's account, in seconds
  const ModelInfo* names = nullptr;
  mp::mp_rename<mp::mp_transform<ConstPointer, typename Model::SharedTypes>, std::tuple> shared{};

  [[nodiscard]] std::size_t type_of(LpId id) const {
    if constexpr (Model::one_type) {
      return 0;
    } else {
      return types[id];
    }
  }

  /// As in "LP 4711 (Router)".
  [[nodiscard]] std::string describe(LpId id) const {
    return text("LP ", id, " (", names->lp_types[type_of(id)], ")");
  }
};

}  // namespace warpkit::detail
