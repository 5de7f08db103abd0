// What a handler asks for other than sends, and the errors for a send that cannot be made.
#pragma once

#include <functional>
#include <string>
#include <string_view>

#include <warpkit/model/environment.hpp>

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
  [[gnu::cold]] WARPKIT_DETAIL_SHELL bool time(double count, bool absolute, Stamp now);
  [[gnu::cold]] WARPKIT_DETAIL_SHELL bool time(std::int64_t count, bool absolute, Stamp now);
  [[gnu::cold]] WARPKIT_DETAIL_SHELL bool kind(LpId to, std::string_view event);
  /// A send, or a stop if `to` is `host`, is due sooner than the model's least delay allows; or
  /// than its link allows, which takes `least`.
  [[gnu::cold]] WARPKIT_DETAIL_SHELL bool too_soon(Stamp now, Stamp time, LpId to);
  [[gnu::cold]] WARPKIT_DETAIL_SHELL bool link(Stamp now, Stamp time, LpId to, Stamp least);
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
