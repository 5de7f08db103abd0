// What a handler can do: the `lp` argument of `start`, `handle`, `undo` and `finish`.
#pragma once

#include <algorithm>
#include <bit>
#include <concepts>
#include <cstdint>
#include <functional>
#include <utility>

#include <warpkit/model/environment.hpp>
#include <warpkit/random/arithmetic.hpp>

namespace warpkit {

/// A stream that LPs write to at commit, from `Simulation::open` or `attach`.
struct Output {
  std::uint32_t index = ~std::uint32_t{0};
};

namespace detail {
template <class Lp, class Host>
class Context;
}

/// A timer that its LP can cancel. Keep it in the LP's state, so that it is rolled back.
class Timer {
  template <class Lp, class Host>
  friend class detail::Context;
  Key key_{};
};

namespace detail {

/// Moves from what a handler gave away, so that running it again leaves its LP the same.
template <class T>
void consume([[maybe_unused]] T&& given) {
  if constexpr (!std::is_reference_v<T> && !std::is_trivially_copyable_v<T>) {
    [[maybe_unused]] const T taken(std::forward<T>(given));
  }
}

/// `Host` carries the actions out: the worker, or a stand-in while coasting forward or finishing.
template <class Lp, class Host>
class Context {
  using Model = typename Host::Model;

 public:
  using Time = TimeOf<Lp>;

  Context(Host host, Core<Lp>& core, LpId id, const Key& key)
      : host_(host), core_(&core), key_(&key), id_(id) {}

  [[nodiscard]] LpId id() const { return id_; }
  [[nodiscard]] Id<Lp> self() const { return {id_}; }
  [[nodiscard]] LpId count() const { return world().count; }
  [[nodiscard]] LpId sender() const { return key_->sender(); }
  Random& random() { return core_->random; }

  /// The event's time, or the LP's own clock if `elapse` has put that later.
  [[nodiscard]] Time now() const {
    if constexpr (Elapses<Lp>) {
      return std::max(core_->clock, event_time());
    } else {
      return event_time();
    }
  }

  [[nodiscard]] const SharedOf<Lp>& shared() const {
    static_assert(!std::same_as<SharedOf<Lp>, NoShared>,
                  "shared() needs the LP to name its data: add `using Shared = ...;`.");
    return *std::get<const SharedOf<Lp>*>(world().shared);
  }

  template <class Target, class Delay, class E>
  [[gnu::always_inline]] void send(Id<Target> to, Delay delay, E&& event) {
    static_assert(Handles<Target, std::remove_cvref_t<E>> || !is_delay<Delay>,
                  "The target's type does not handle this event: add it to that LP's Events<...>.");
    send(to.value, delay, std::forward<E>(event));
  }

  template <std::integral To, class Delay, class E>
  [[gnu::always_inline]] void send(To to, Delay delay, E&& event) {
    Key key;  // NOLINT(cppcoreguidelines-pro-type-member-init)
    post(to, delay, std::forward<E>(event), key);
  }

  /// Sends an event to this LP that `cancel` can withdraw.
  template <class Delay, class E>
  Timer set_timer(Delay delay, E&& event) {
    static_assert(Handles<Lp, std::remove_cvref_t<E>> || !is_delay<Delay>,
                  "This LP does not handle its timer's event: add it to its Events<...>.");
    Timer timer;
    post(id_, delay, std::forward<E>(event), timer.key_);
    return timer;
  }

  /// Returns false, and does nothing, if the timer was never set, has fired or was cancelled.
  bool cancel(Timer& timer) {
    const Key key = std::exchange(timer.key_, Key{});
    if (!(*key_ < key)) return false;
    if (key.sender() != id_) {
      fail("cancelled a timer of LP ", key.sender(), "; an LP can cancel only its own.");
      return false;
    }
    if (key.time != never) host_.post(with_tag(key, cancel_tag), id_, Cancellation{});
    return true;
  }

  /// Keeps this LP busy: `now()` moves on, for this event's sends and for later events.
  template <class Delay>
  void elapse(Delay delay) {
    static_assert(Elapses<Lp>,
                  "elapse() needs a clock: add `static constexpr bool elapses = true;` to the LP.");
    if (Time time = 0; after(delay, time, false)) core_->clock = time;
  }

  template <class... Parts>
  void print(const Parts&... parts) {
    write(Output{0}, parts...);
  }

  template <class... Parts>
  void write(Output output, const Parts&... parts) {
    if constexpr (!Host::muted) host_.write(output, text(parts...));
  }

  /// Calls `callback` if this event commits: in event order, on the thread that started the run.
  template <std::invocable Callback>
  void on_commit(Callback&& callback) {
    if constexpr (Host::muted) {
      consume(std::forward<Callback>(callback));
    } else {
      host_.call(std::function<void()>(std::forward<Callback>(callback)));
    }
  }

  /// Ends the run right after this event, or before the events that are `delay` later.
  template <class Delay = Time>
  void stop(Delay delay = 0) {
    Time time = event_time();
    if ((delay != 0 && !after(delay, time, true)) || !looks_ahead(time, host)) return;
    host_.halt(with_tag(time > event_time() ? Key::at(to_stamp(time)) : *key_, halt_tag));
  }

  /// Ends the run with an Error if this event commits. The handler goes on.
  template <class... Parts>
  void fail(const Parts&... parts) {
    if constexpr (!Host::muted) requests().fail(text(parts...));
  }

  /// Offers work to the simulated transport's clock; false on a real machine.
  bool charge(double seconds) {
    if (world().charged == nullptr) return false;
    *world().charged += seconds;
    return true;
  }

 private:
  template <class Delay>
  static constexpr bool is_delay = std::constructible_from<Time, Delay>;

  [[nodiscard]] const Environment<Model>& world() const { return host_.environment(); }
  [[nodiscard]] Time event_time() const { return std::bit_cast<Time>(key_->time); }

  // The refusals are out of line and take only scalars, so that the context can stay in registers.
  [[nodiscard]] auto requests() const {
    if constexpr (requires { host_.requests(); }) {
      return host_.requests();
    } else {
      return host_;
    }
  }

  template <class... Parts>
  [[gnu::cold, gnu::noinline]] static bool refuse([[maybe_unused]] auto requests,
                                                  [[maybe_unused]] Parts... parts) {
    if constexpr (!Host::muted) requests.fail(text(parts...));
    return false;
  }

  [[gnu::cold, gnu::noinline]] static bool refuse_delay(auto requests, Time delay) {
    if (delay < 0) return refuse(requests, "the delay ", delay, " is negative.");
    if (delay >= 0) return refuse(requests, "the delay ", delay, " overflows the time.");
    return refuse(requests, "the delay is not a number (NaN).");
  }

  [[gnu::cold, gnu::noinline]] static bool refuse_kind(auto requests, LpId to,
                                                       std::string_view event) {
    return refuse(requests, "sent ", event, " to ", requests.environment().describe(to),
                  ", which does not handle it.");
  }

  /// Finds the time after a delay; false if there is none. An infinite delay may mean never.
  template <class Delay>
  [[gnu::always_inline]] bool after(Delay given, Time& time, bool may_be_never) {
    static_assert(std::floating_point<Time> || std::integral<Delay>,
                  "This model's time is an integer: round the delay to std::int64_t.");
    const Time delay = opaque(static_cast<Time>(given));
    if constexpr (std::integral<Time>) {
      time = static_cast<Time>(static_cast<Stamp>(now()) + static_cast<Stamp>(delay));
    } else {
      time = now() + delay;
    }
    // As unsigned bits, a negative time and NaN lie beyond the end of time too.
    const auto stamp = std::bit_cast<Stamp>(time);
    if (stamp > std::bit_cast<Stamp>(now()) && stamp < std::bit_cast<Stamp>(end_of_time<Time>))
        [[likely]]
      return true;
    if (may_be_never && delay == end_of_time<Time>) return time = delay, false;
    return (time == now() && delay >= 0) || refuse_delay(requests(), delay);
  }

  /// Holds a send, or with `host` as the target a stop, to the model's least delay.
  [[gnu::always_inline]] bool looks_ahead(Time time, LpId target) {
    if (!world().checks_delay) [[likely]]
      return true;
    return to_stamp(time) >= Model::scale.after(key_->time, world().least_delay) || target == id_ ||
           tag_of(*key_) == cancel_tag || refuse_haste(requests(), event_time(), time, target);
  }

  [[gnu::cold, gnu::noinline]] static bool refuse_haste(auto requests, Time now, Time time,
                                                        LpId to) {
    const Environment<Model>& model = requests.environment();
    if (!model.promised) {
      return refuse(requests, to == host ? "asked to stop" : "sent an event that is due",
                    " at time ", time, ", sooner than the lookahead of ", model.least_delay,
                    " that sync::Conservative was given.");
    }
    return refuse(requests, to == host ? "asked to stop" : "sent an event to " + model.describe(to),
                  " with a delay of ", time - now, ", but Options::least_delay promises ",
                  model.least_delay, ".");
  }

  /// Leaves `key` alone if the send is refused.
  template <class To, class Delay, class E>
  [[gnu::always_inline]] bool post(To to, Delay delay, E&& event, Key& key) {
    using Payload = std::remove_cvref_t<E>;
    static_assert(
        is_delay<Delay>,
        "The delay comes before the event: send(to, delay, event), set_timer(delay, event).");
    static_assert(mp::mp_contains<typename Model::EventTypes, Payload>::value || !is_delay<Delay>,
                  "No LP type handles this event: add it to the receiver's Events<...>.");
    if (std::cmp_less(+to, 0) || !std::cmp_less(+to, count())) [[unlikely]] {
      return refuse(requests(), "sent to LP ", +to, ", but ids end at ", count() - 1, ".");
    }
    const auto target = static_cast<LpId>(to);
    const std::uint16_t kind = Model::template kind_by_type<Payload>[world().type_of(target)];
    if (kind == cancel_tag) [[unlikely]]
      return refuse_kind(requests(), target, type_name<Payload>());
    Time time = 0;
    if (!after(delay, time, true)) {
      if (time == end_of_time<Time> && static_cast<Time>(delay) == time)
        key = {never, make_tie(0, 0, id_), 0};
      return false;
    }
    if (!looks_ahead(time, target)) return false;
    std::uint32_t depth = 0;
    if (std::bit_cast<Stamp>(time) == key_->time) {
      depth = key_->depth() + 1;
      if (depth > world().max_depth) [[unlikely]] {
        return refuse(
            requests(), "a chain of more than ", world().max_depth,
            " zero-delay events, which looks endless. If it is not, raise Options::max_depth.");
      }
    }
    key = {std::bit_cast<Stamp>(time), make_tie(depth, priority_of<Payload>(), id_),
           core_->sends | kind};
    core_->sends += one_send;
    host_.post(key, target, std::forward<E>(event));
    return true;
  }

  Host host_;
  Core<Lp>* core_;
  const Key* key_;
  LpId id_;
};

/// The host of an event whose actions have been taken already: one that is coasted over or undone.
template <class TheModel>
struct MutedHost {
  using Model = TheModel;
  static constexpr bool muted = true;

  const Environment<Model>* world;

  [[nodiscard]] const Environment<Model>& environment() const { return *world; }
  template <class E>
  void post(const Key& /*key*/, LpId /*target*/, E&& event) const {
    consume(std::forward<E>(event));
  }
  void halt(const Key& /*at*/) const {}
};

/// A context in which to ask what an LP's members accept and return.
template <class Lp, class Model>
using MutedContext = Context<Lp, MutedHost<Model>>;

}  // namespace detail
}  // namespace warpkit
