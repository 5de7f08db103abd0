// The two things that a handler's context reads: the LP's own part of the engine's state, and the
// facts that are the same for every LP.
#pragma once

#include <cstdint>
#include <new>
#include <string>
#include <tuple>

#include <warpkit/model/links.hpp>
#include <warpkit/model/range.hpp>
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
  [[no_unique_address]] std::conditional_t<Elapses<Lp>, Stamp, NoClock> clock{};
};

/// Call in a catch block around a handler. Running out of memory may have left the worker itself
/// half-way, so it ends the run at once.
[[gnu::cold, gnu::noinline]] inline void rethrow_if_out_of_memory() {
  try {
    throw;
  } catch (const std::bad_array_new_length&) {  // NOLINT(bugprone-empty-catch): the model's fault
  } catch (const std::bad_alloc&) {
    throw;
  } catch (...) {  // NOLINT(bugprone-empty-catch): the caller deals with it
  }
}

template <class T>
using ConstPointer = const T*;

template <class Model>
struct Environment {
  LpId count = 0;
  std::uint32_t max_depth = 0;
  bool checks_delay = false;
  double least_delay = 0;  ///< of a send to another LP
  bool promised = false;   ///< it is Options::least_delay, and not sync::Conservative's lookahead
  const std::uint8_t* types = nullptr;  ///< by LP id; or null, and `ranges` has them
  double* charged = nullptr;            ///< the simulated transport's account, in seconds
  const ModelInfo* names = nullptr;
  mp::mp_rename<mp::mp_transform<ConstPointer, typename Model::SharedTypes>, std::tuple> shared{};
  const LinkTable* links = nullptr;  ///< if the model has declared any
  double longest_link = 0;           ///< no placement has a longer lookahead
  std::span<const Range> ranges{};

  [[nodiscard]] std::size_t type_of(LpId id) const {
    if constexpr (Model::one_type) {
      return 0;
    } else {
      return types != nullptr ? types[id] : range_of(ranges, id).type;
    }
  }

  /// A time or a span, as in "1500ns".
  [[nodiscard]] std::string spell(Stamp time) const {
    return text(to_time<typename Model::Time>(time), names->time_unit);
  }

  /// As in "LP 4711 (Router)".
  [[nodiscard]] std::string describe(LpId id) const {
    return text("LP ", id, " (", names->lp_types[type_of(id)], ")");
  }

  /// As in "LP 4711 (Router) at time 3, handling Packet".
  [[nodiscard]] std::string describe(LpId id, const Key& event) const {
    if (tag_of(event) == cancel_tag) return describe(id) + ", starting";
    return text(describe(id), " at time ", spell(event.time), ", handling ",
                names->kinds[tag_of(event)].event);
  }

  [[nodiscard]] Environment charging(double* account) const {
    Environment copy = *this;
    copy.charged = account;
    return copy;
  }
};

}  // namespace warpkit::detail
