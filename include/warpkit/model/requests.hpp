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
  [[nodiscard]] virtual const BasicEnvironment& environment() const = 0;
  virtual void add(Effect&& effect) = 0;
  virtual void add(Halt&& halt) = 0;

 protected:
  ~Actions() = default;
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
struct Refusals {
  template <class... Parts>
  [[gnu::cold, gnu::noinline]] static bool say(Requests requests, Parts... parts) {
    requests.fail(text(parts...));
    return false;
  }

  /// `count` is a time if `absolute`, and else a delay.
  [[gnu::cold, gnu::noinline]] WARPKIT_DETAIL_SHELL static bool time(Requests requests,
                                                                     double count, bool absolute,
                                                                     Stamp now);
  [[gnu::cold, gnu::noinline]] WARPKIT_DETAIL_SHELL static bool time(Requests requests,
                                                                     std::int64_t count,
                                                                     bool absolute, Stamp now);
  [[gnu::cold, gnu::noinline]] WARPKIT_DETAIL_SHELL static bool kind(Requests requests, LpId to,
                                                                     std::string_view event);
  /// A send, or a stop if `to` is `host`, is due sooner than the model's least delay allows; or
  /// than its link allows, which takes `least`.
  [[gnu::cold, gnu::noinline]] WARPKIT_DETAIL_SHELL static bool too_soon(Requests requests,
                                                                         Stamp now, Stamp time,
                                                                         LpId to);
  [[gnu::cold, gnu::noinline]] WARPKIT_DETAIL_SHELL static bool link(Requests requests, Stamp now,
                                                                     Stamp time, LpId to,
                                                                     Stamp least);
};

/// For an event that runs again: the same sends were refused when it first ran.
struct MutedRefusals {
  static bool say(const auto&... /*cause*/) { return false; }
  static bool time(const auto&... /*cause*/) { return false; }
  static bool kind(const auto&... /*cause*/) { return false; }
  static bool too_soon(const auto&... /*cause*/) { return false; }
  static bool link(const auto&... /*cause*/) { return false; }
};

}  // namespace detail
}  // namespace warpkit
