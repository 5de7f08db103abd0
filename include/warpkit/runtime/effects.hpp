// What events have asked for that takes place only if they commit: output, callbacks, stops,
// errors.
#pragma once

#include <cstdint>
#include <exception>
#include <functional>
#include <map>
#include <string>

#include <warpkit/base/function_ref.hpp>
#include <warpkit/base/vector.hpp>
#include <warpkit/host/once.hpp>
#include <warpkit/serial/serializer.hpp>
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

/// Keeps effects in the order of their events, and those of one event in the order of adding.
class Effects {
 public:
  [[nodiscard]] bool empty() const { return effects_.empty(); }
  [[nodiscard]] std::size_t bytes() const { return bytes_; }
  [[nodiscard]] bool any_for_rank_0() const { return for_rank_0_ > 0; }

  [[gnu::noinline]] WARPKIT_DETAIL_SHELL void add(Effect&& effect);

  /// Offers those from `from` on and before `bound` to `take`, and removes those that it takes.
  [[gnu::noinline]] WARPKIT_DETAIL_SHELL void remove_if(const Key& from, const Key& bound,
                                                        FunctionRef<bool(Effect&)> take);

  void undo(const EventHeader& cause) {
    remove_if(cause.key, just_after(cause.key),
              [&](Effect& each) { return same_event(each.cause, cause); });
  }
  void undo_from(const Key& bound) {
    remove_if(bound, last_key, [](Effect& /*each*/) { return true; });
  }

  /// Removes those before `bound`, and gives them to `take`, which may move from them.
  void take_before(const Key& bound, FunctionRef<void(Effect&)> take) {
    remove_if(Key::at(0), bound, [&](Effect& each) { return take(each), true; });
  }

  /// Moves the text for rank 0 into bytes, and back.
  [[gnu::cold]] WARPKIT_DETAIL_SHELL void extract_text(Bytes& out);
  [[gnu::cold]] WARPKIT_DETAIL_SHELL void add_text(ByteReader& in);

 private:
  static std::size_t size_of(const Effect& effect) {
    return 2 * sizeof(Effect) + effect.text.size();
  }

  std::multimap<Key, Effect> effects_;
  std::size_t for_rank_0_ = 0;
  std::size_t bytes_ = 0;
};

/// A stop request, or an error.
struct Halt {
  Key at{};
  EventHeader cause{};
  bool is_error = false;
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

  void undo(const EventHeader& cause) {
    remove_if([&](const Halt& halt) { return same_event(halt.cause, cause); });
  }

  /// Removes those of the events from `bound` on.
  void undo_from(const Key& bound) {
    remove_if([&](const Halt& halt) { return !(halt.cause.key < bound); });
  }

  /// The run has ended at `key`: forgets the stops up to there.
  void pass(const Key& key) {
    remove_if([&](const Halt& halt) { return !(key < halt.at); });
  }

  /// The first error of the event that ended the run at `key`, or null.
  [[nodiscard]] WARPKIT_DETAIL_SHELL const Halt* error_at(const Key& key) const;

 private:
  [[gnu::cold]] WARPKIT_DETAIL_SHELL void remove_if(FunctionRef<bool(const Halt&)> gone);

  Vector<Halt> halts_;
  Key earliest_ = last_key;
  Key latest_cause_ = Key::at(0);
};

}  // namespace warpkit::detail
