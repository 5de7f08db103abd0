// What a handler asks for other than sends, and the errors for a send that cannot be made.
#pragma once

#include <exception>
#include <functional>
#include <string>
#include <string_view>
#include <utility>

#include <warpkit/model/environment.hpp>

namespace warpkit {

struct EventHeader;

/// A stream that LPs write to at commit, from `Simulation::open` or `attach`.
struct Output {
  std::uint32_t index = ~std::uint32_t{0};
};

namespace detail {

/// Takes the actions of the handler of `cause`, other than its sends.
class Actions {
 public:
  [[nodiscard]] virtual const BasicEnvironment& environment() const = 0;
  virtual void write(const EventHeader& cause, Output output, std::string&& text) = 0;
  virtual void call(const EventHeader& cause, std::function<void()>&& callback) = 0;
  virtual void halt(const EventHeader& cause, const Key& at) = 0;
  virtual void fail(const EventHeader& cause, const std::string& why,
                    const std::exception_ptr& exception) = 0;

 protected:
  ~Actions() = default;
};

/// Binds the Actions to one event. It fits two registers, so a handler's context can stay in them.
struct Requests {
  Actions* actions = nullptr;
  const EventHeader* cause = nullptr;

  void write(Output output, std::string&& text) const {
    actions->write(*cause, output, std::move(text));
  }
  void call(std::function<void()>&& callback) const { actions->call(*cause, std::move(callback)); }
  void halt(const Key& at) const { actions->halt(*cause, at); }
  void fail(const std::string& why) const { actions->fail(*cause, why, nullptr); }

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
