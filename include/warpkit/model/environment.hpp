// The engine as a handler's context sees it: the LP's own part of its state, the facts that are the
// same for every LP, and the requests that it takes.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <new>
#include <string>
#include <string_view>

#include <warpkit/host/once.hpp>
#include <warpkit/model/ids.hpp>
#include <warpkit/model/links.hpp>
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

namespace warpkit {

struct EventHeader;

/// A stream that LPs write to at commit, from `Simulation::open` or `attach`.
struct Output {
  std::uint32_t index = ~std::uint32_t{0};
};

namespace detail {

struct Effect;
struct Halt;

/// Takes a handler's actions, other than its sends; runtime/effects.hpp describes them.
class Actions {
 public:
  explicit Actions(const BasicEnvironment* environment) : environment_(environment) {}

  [[nodiscard]] const BasicEnvironment& environment() const { return *environment_; }
  virtual void add(Effect&& effect) = 0;
  virtual void add(Halt&& halt) = 0;

 protected:
  ~Actions() = default;

  const BasicEnvironment* environment_;
};

/// Binds the Actions to one event. It fits two registers, so a handler's context can stay in them.
struct Requests {
  Actions* actions = nullptr;
  const EventHeader* cause = nullptr;

  WARPKIT_DETAIL_SHELL void write(Output output, std::string&& text) const;
  WARPKIT_DETAIL_SHELL void call(std::function<void()>&& callback) const;
  WARPKIT_DETAIL_SHELL void halt(const Key& at) const;
  WARPKIT_DETAIL_SHELL void fail(const std::string& why) const;

  /// Call in a catch block around a handler: fails its event.
  [[gnu::cold, gnu::noinline]] WARPKIT_DETAIL_SHELL static void threw(Requests requests);
};

/// Each of these fails the event with a message, and returns false.
struct Refusals : Requests {
  template <class... Parts>
  [[gnu::cold, gnu::noinline]] bool say(Parts... parts) {
    fail(text(parts...));
    return false;
  }

  /// `count` is a time if `absolute`, and else a delay.
  [[gnu::cold, gnu::noinline]] WARPKIT_DETAIL_SHELL bool time(double count, bool absolute,
                                                              Stamp now);
  [[gnu::cold, gnu::noinline]] WARPKIT_DETAIL_SHELL bool time(std::int64_t count, bool absolute,
                                                              Stamp now);
  [[gnu::cold, gnu::noinline]] WARPKIT_DETAIL_SHELL bool kind(LpId to, std::string_view event);
  /// A send, or a stop if `to` is `host`, is due sooner than the model's least delay allows; or
  /// than its link allows, which takes `least`.
  [[gnu::cold, gnu::noinline]] WARPKIT_DETAIL_SHELL bool too_soon(Stamp now, Stamp time, LpId to);
  [[gnu::cold, gnu::noinline]] WARPKIT_DETAIL_SHELL bool link(Stamp now, Stamp time, LpId to,
                                                              Stamp least);
};

/// For an event that runs again: the same sends were refused when it first ran.
struct MutedRefusals : Requests {
  static bool say(const auto&... /*cause*/) { return false; }
  static bool time(const auto&... /*cause*/) { return false; }
  static bool kind(const auto&... /*cause*/) { return false; }
  static bool too_soon(const auto&... /*cause*/) { return false; }
  static bool link(const auto&... /*cause*/) { return false; }
};

}  // namespace detail
}  // namespace warpkit
