// What events have asked for that takes place only if they commit: output, callbacks, stops,
// errors.
#pragma once

#include <algorithm>
#include <cstdint>
#include <exception>
#include <functional>
#include <map>
#include <string>

#include <warpkit/base/vector.hpp>
#include <warpkit/host/once.hpp>
#include <warpkit/storage/event.hpp>

namespace warpkit::detail {

/// Marks the index of an output of which each rank has its own.
inline constexpr std::uint32_t per_rank = 1U << 31U;

/// Text for an output, or a callback.
struct Effect {
  EventHeader cause{};
  std::uint32_t output = 0;
  std::string text{};
  std::function<void()> callback{};

  [[nodiscard]] bool is_for_rank_0() const { return !callback && (output & per_rank) == 0; }
};

class Effects {
 public:
  [[nodiscard]] bool empty() const { return effects_.empty(); }
  [[nodiscard]] std::size_t bytes() const { return bytes_; }

  [[nodiscard]] bool any_for_rank_0() const { return for_rank_0_ > 0; }

  WARPKIT_DETAIL_SHELL void add(Effect effect);

  [[gnu::cold]] WARPKIT_DETAIL_SHELL void undo(const EventHeader& cause);

  /// Removes those of the events from `bound` on.
  [[gnu::cold]] WARPKIT_DETAIL_SHELL void undo_from(const Key& bound);

  /// Removes those before `bound`, in the order of their events and then of the calls.
  WARPKIT_DETAIL_SHELL Vector<Effect> take_before(const Key& bound);

 private:
  static std::size_t size_of(const Effect& effect) {
    return 2 * sizeof(Effect) + effect.text.size();
  }

  void discount(const Effect& effect) {
    bytes_ -= size_of(effect);
    for_rank_0_ -= effect.is_for_rank_0() ? 1U : 0U;
  }

  std::multimap<Key, Effect> effects_;
  std::size_t for_rank_0_ = 0;
  std::size_t bytes_ = 0;
};

/// A stop request, or an error if it has a message.
struct Halt {
  Key at{};
  EventHeader cause{};
  std::string message{};
  std::exception_ptr exception{};
};

/// A worker reports its earliest halt as if it were a pending event, so GVT cannot pass it; and
/// when GVT equals it, its cause has committed and every worker ends at that same key.
class Halts {
 public:
  [[nodiscard]] bool may_come_from(const EventHeader& event) const {
    return !halts_.empty() && !(latest_cause_ < event.key);
  }
  [[nodiscard]] const Key& earliest() const { return earliest_; }
  [[nodiscard]] const Vector<Halt>& all() const { return halts_; }

  [[gnu::cold]] WARPKIT_DETAIL_SHELL void add(Halt halt);

  WARPKIT_DETAIL_SHELL void undo(const EventHeader& cause);

  /// Removes those of the events from `bound` on.
  WARPKIT_DETAIL_SHELL void undo_from(const Key& bound);

  /// The run has ended at `key`: forgets the stops up to there.
  WARPKIT_DETAIL_SHELL void pass(const Key& key);

  /// The first error of the event that ended the run at `key`, or null.
  [[nodiscard]] WARPKIT_DETAIL_SHELL const Halt* error_at(const Key& key) const;

 private:
  [[gnu::cold]] void remove_if(const auto& gone) {
    halts_.erase_if(gone);
    earliest_ = last_key;
    for (const Halt& halt : halts_) earliest_ = std::min(earliest_, halt.at);
  }

  Vector<Halt> halts_;
  Key earliest_ = last_key;
  Key latest_cause_ = Key::at(0);
};

}  // namespace warpkit::detail
