// What a handler can do: the `lp` argument of `start`, `handle`, `undo` and `finish`.
#pragma once

#include <algorithm>
#include <bit>
#include <concepts>
#include <cstdint>
#include <functional>
#include <utility>

#include <warpkit/model/environment.hpp>
#include <warpkit/model/rules.hpp>
#include <warpkit/random/arithmetic.hpp>

namespace warpkit {

namespace detail {
template <class Lp, class TheBackend>
class Context;
}

/// A timer that its LP can cancel. Keep it in the LP's state, so that it is rolled back.
class Timer {
  template <class Lp, class TheBackend>
  friend class detail::Context;
  Key key_{};
};

namespace detail {

/// Moves from a value that a handler passed as an rvalue, as a real send would. So a replayed
/// handler leaves its LP in the same state as the first time.
template <class T>
void consume([[maybe_unused]] T&& given) {
  if constexpr (!std::is_reference_v<T> && !std::is_trivially_copyable_v<T>) {
    [[maybe_unused]] const T taken(std::forward<T>(given));
  }
}

/// The `lp` that a handler gets. No member is collective. A call that breaks a rule does not throw,
/// unless its comment says so: it is dropped, and fails the event as `fail` does.
///
/// `TheBackend` takes the sends, and says where the other actions go: to the worker, or to a
/// stand-in while coasting forward, checking or finishing.
template <class Lp, class TheBackend>
class Context {
  using Model = typename TheBackend::Model;
  using Ticks = typename Model::Time;

 public:
  using Time = typename Model::UserTime;

  Context(TheBackend backend, SystemState<Lp>& core, LpId id, const Key& key)
      : backend_(backend), core_(&core), key_(&key), id_(id) {}

  [[nodiscard]] LpId id() const { return id_; }
  /// As `id()`, but typed, so that a send to it is checked at compile time.
  [[nodiscard]] Id<Lp> self() const { return {id_}; }
  /// The number of LPs in the whole model.
  [[nodiscard]] LpId count() const { return world().count; }
  /// The LP that sent this event; `host` for an injected one, and this LP in `start`.
  [[nodiscard]] LpId sender() const { return key_->sender(); }
  /// This LP's own stream. It is rolled back with the LP.
  Random& random() { return core_->random; }

  /// The event's time, or the LP's own clock if `elapse` has put that later.
  [[nodiscard]] Time now() const { return Time(std::bit_cast<Ticks>(clock())); }

  /// The read-only data from `Simulation::share`, of the type that the LP names as `Shared`.
  [[nodiscard]] const SharedOf<Lp>& shared() const {
    static_assert(!std::same_as<SharedOf<Lp>, NoShared>,
                  "shared() needs the LP to name its data: add `using Shared = ...;`.");
    return *static_cast<const SharedOf<Lp>*>(world().shared[Model::template shared_index<Lp>]);
  }

  /// Schedules `event` for the LP `to`, at `delay` after `now()`. With an infinite delay nothing is
  /// sent. Fails the event if there is no such LP or it does not handle `E`; if the delay is
  /// negative, NaN or overflows; if the send breaks the model's least delay, lookahead or links; if
  /// it makes a chain of zero delays longer than Options::max_depth; or if an ordinary event sends
  /// a background event.
  template <class Target, class Delay, class E>
  [[gnu::always_inline]] void send(Id<Target> to, Delay delay, E&& event) {
    if constexpr (assert_none<mistake_in<Target, Delay, E>>())
      post<false>(to.value, delay, std::forward<E>(event));
  }

  /// The same for a plain id, whose LP type is checked only at run time.
  template <std::integral To, class Delay, class E>
  [[gnu::always_inline]] void send(To to, Delay delay, E&& event) {
    if constexpr (assert_none<mistake_in<void, Delay, E>>())
      post<false>(to, delay, std::forward<E>(event));
  }

  /// Does not compile: its message says that the delay is missing.
  template <class To, class E>
  void send(To /*to*/, const E& /*event*/) {
    assert_none<sizeof(E) == 0 ? Mistake::none : Mistake::order>();
  }

  /// As `send`, at an absolute time, which `now()` plus a delay might miss by rounding. Fails the
  /// event if `time` is before `now()`.
  template <class Target, class When, class E>
  [[gnu::always_inline]] void send_at(Id<Target> to, When time, E&& event) {
    if constexpr (assert_none<mistake_in<Target, When, E>>())
      post<true>(to.value, time, std::forward<E>(event));
  }

  template <std::integral To, class When, class E>
  [[gnu::always_inline]] void send_at(To to, When time, E&& event) {
    if constexpr (assert_none<mistake_in<void, When, E>>())
      post<true>(to, time, std::forward<E>(event));
  }

  /// As `send` to this LP, but returns a Timer with which `cancel` can withdraw the event.
  template <class Delay, class E>
  Timer set_timer(Delay delay, E&& event) {
    Timer timer;
    if constexpr (assert_none<mistake_in<Lp, Delay, E>>())
      post<false>(id_, delay, std::forward<E>(event), &timer);
    return timer;
  }

  /// As `set_timer`, at an absolute time.
  template <class When, class E>
  Timer set_timer_at(When time, E&& event) {
    Timer timer;
    if constexpr (assert_none<mistake_in<Lp, When, E>>())
      post<true>(id_, time, std::forward<E>(event), &timer);
    return timer;
  }

  /// The least delay of this LP's link to another. Throws an Error if there is no such link.
  [[nodiscard]] Time delay_to(LpId to) const {
    const Stamp delay = world().links != nullptr ? world().links->delay(id_, to) : never;
    if (delay == never) throw_error("it has no link to LP ", to, ".");
    return Time(std::bit_cast<Ticks>(delay));
  }

  /// Withdraws the timer's event, and clears `timer`. Returns false if it was never set, has fired
  /// or was cancelled. Fails the event if another LP set the timer, or if a background event
  /// cancels an ordinary one.
  bool cancel(Timer& timer) {
    const Key key = std::exchange(timer.key_, Key{});
    if (!(*key_ < key)) return false;
    if (key.sender() != id_) {
      fail("cancelled a timer of LP ", key.sender(), "; an LP can cancel only its own.");
      return false;
    }
    if constexpr (Model::has_background) {
      if (key.time != never && Model::in_background[tag_of(*key_)] &&
          !Model::in_background[tag_of(key)]) {
        fail("a background event may cancel only background timers.");
        return false;
      }
    }
    if (key.time != never) backend_.post(with_tag(key, cancel_tag), id_, TimerCancel{});
    return true;
  }

  /// Keeps this LP busy: `now()` moves on by `delay`, for this event's sends and for later events.
  /// Fails the event if the delay is negative, not finite or overflows.
  template <class Delay>
  void elapse(Delay delay) {
    static_assert(Elapses<Lp>,
                  "elapse() needs a clock: add `static constexpr bool elapses = true;` to the LP.");
    if constexpr (Elapses<Lp> && assert_none<mistake_in_delay<Time, Delay>()>()) {
      if (Stamp time = 0; resolve<false>(delay, time, false)) core_->clock = time;
    }
  }

  /// As `write`, to Options::output.
  template <class... Parts>
  void print(const Parts&... parts) {
    write(Output{0}, parts...);
  }

  /// Writes the parts to `output` if this event commits, in event order. Numbers take their
  /// shortest exact form; other types use `<<`.
  template <class... Parts>
  void write(Output output, const Parts&... parts) {
    if constexpr (!TheBackend::muted) requests().write(output, text(parts...));
  }

  /// Calls `callback` if this event commits: in event order, on the thread that started the run.
  /// That is after the handler has returned, so capture by value.
  template <std::invocable Callback>
  void on_commit(Callback&& callback) {
    if constexpr (TheBackend::muted) {
      consume(std::forward<Callback>(callback));
    } else {
      requests().call(std::function<void()>(std::forward<Callback>(callback)));
    }
  }

  /// If this event commits, ends the run right after it, or before the events that are `delay`
  /// later. Fails the event if the delay is negative, NaN or overflows, or is shorter than the
  /// model's least delay, lookahead or links allow.
  template <class Delay = Time>
  void stop(Delay delay = {}) {
    if constexpr (assert_none<mistake_in_delay<Time, Delay>()>()) {
      Stamp time = key_->time;
      if ((delay != Delay{} && !resolve<false>(delay, time, true)) || !looks_ahead(time, host))
        return;
      if constexpr (!TheBackend::muted)
        requests().halt(with_tag(time > key_->time ? Key::at(time) : *key_, halt_tag));
    }
  }

  /// Ends the run with an Error if this event commits; the parts are its message. The handler goes
  /// on. In `finish`, it throws the Error at once.
  template <class... Parts>
  void fail(const Parts&... parts) {
    if constexpr (!TheBackend::muted) requests().fail(text(parts...));
  }

  /// Adds `seconds` of work to this worker's clock on the simulated transport. On a real machine it
  /// does nothing, and returns false.
  bool charge(double seconds) {
    if (world().charged == nullptr) return false;
    *world().charged += seconds;
    return true;
  }

 private:
  template <class Target, class Delay, class E>
  static constexpr Mistake mistake_in =
      mistake_in_send<Model, Target, Delay, std::remove_cvref_t<E>>();

  [[nodiscard]] const Environment<Model>& world() const { return backend_.environment(); }

  [[nodiscard]] Stamp clock() const {
    if constexpr (Elapses<Lp>) {
      return std::max(core_->clock, key_->time);
    } else {
      return key_->time;
    }
  }

  [[nodiscard]] Requests requests() const { return backend_.requests(); }
  auto refuse() const {
    return mp::mp_if_c<TheBackend::muted, MutedRefusals, Refusals>{requests()};
  }

  /// Sets `time` to the given time if `Absolute`, and else to `now()` plus the given delay. Returns
  /// false if that is invalid, which fails the event; or if it is infinite and `may_be_never`,
  /// which sets `time` to `never`.
  template <bool Absolute, class Given>
  [[gnu::always_inline]] bool resolve(Given given, Stamp& time, bool may_be_never) {
    const auto count = opaque(in_ticks<Time>(given));
    using Count = std::remove_const_t<decltype(count)>;
    const auto now = std::bit_cast<Ticks>(clock());
    if (std::same_as<Count, Ticks> || (count >= 0 && static_cast<double>(count) < 0x1p63)) {
      const Ticks from = Absolute ? 0 : now;
      if constexpr (std::integral<Ticks>) {
        time = static_cast<Stamp>(from) + static_cast<Stamp>(nearest<Ticks>(count));
      } else {
        time = std::bit_cast<Stamp>(from + count);
      }
      // As unsigned bits, a negative time and NaN lie beyond the end of time too.
      if (time > clock() && time < std::bit_cast<Stamp>(end_of_time<Ticks>)) [[likely]]
        return true;
      if (time == clock() && count >= 0) return true;
    }
    if (may_be_never && count == end_of_time<Count>) return time = never, false;
    return time = 0, refuse().time(count, Absolute, clock());
  }

  /// Checks a send against the model's least delay and links; a stop has `host` as its target.
  /// Fails the event, and returns false, if it breaks them.
  [[gnu::always_inline]] bool looks_ahead(Stamp time, LpId target) {
    const Environment<Model>& model = world();
    if (!model.checks_delay) [[likely]]
      return true;
    if (target == id_) return true;
    const bool starting = tag_of(*key_) == cancel_tag;
    if (model.least_delay > 0 && time < Model::scale.after(key_->time, model.least_delay) &&
        !starting)
      return refuse().too_soon(key_->time, time, target);
    if (model.links == nullptr) return true;
    if (target == host) {
      return starting || time >= Model::scale.after(key_->time, model.longest_link) ||
             refuse().link(key_->time, time, host, 0);
    }
    const Stamp least = model.links->delay(id_, target);
    return (least != never && time >= Model::scale.after_exactly(key_->time, least)) ||
           refuse().link(key_->time, time, target, least);
  }

  /// Sets the `timer`, if there is one, unless the send is refused.
  template <bool Absolute, class To, class Given, class E>
  [[gnu::always_inline]] bool post(To to, Given given, E&& event, Timer* timer = nullptr) {
    using Payload = std::remove_cvref_t<E>;
    if (std::cmp_less(+to, 0) || !std::cmp_less(+to, count())) [[unlikely]] {
      return refuse().say("sent to LP ", +to, ", but ids end at ", count() - 1, ".");
    }
    const auto target = static_cast<LpId>(to);
    const std::uint16_t kind =
        Model::template kind_by_type<Payload>[Model::type_of(world(), target)];
    if (kind == cancel_tag) [[unlikely]]
      return refuse().kind(target, type_name<Payload>());
    if constexpr (InBackground<Payload>) {
      if (tag_of(*key_) != cancel_tag && !Model::in_background[tag_of(*key_)]) {
        return refuse().say("sent ", type_name<Payload>(),
                            ", but only `start`, the host and other background events may send "
                            "a background event.");
      }
    }
    Stamp time = 0;
    if (!resolve<Absolute>(given, time, true)) {
      if (timer != nullptr && time == never) timer->key_ = {never, make_tie(0, 0, id_), 0};
      return false;
    }
    if (!looks_ahead(time, target)) return false;
    std::uint32_t depth = 0;
    if (time == key_->time) {
      depth = key_->depth() + 1;
      if (depth > world().max_depth) [[unlikely]] {
        return refuse().say(
            "a chain of more than ", world().max_depth,
            " zero-delay events, which looks endless. If it is not, raise Options::max_depth.");
      }
    }
    const Key key{time, make_tie(depth, priority_of<Payload>(), id_), core_->sends | kind};
    if (timer != nullptr) timer->key_ = key;
    core_->sends += one_send;
    backend_.post(key, target, std::forward<E>(event));
    return true;
  }

  TheBackend backend_;
  SystemState<Lp>* core_;
  const Key* key_;
  LpId id_;
};

/// A back end that drops all sends. If `Muted`, as for an event that is replayed or undone, it
/// drops the other actions too.
template <class TheModel, bool Muted>
struct Backend {
  using Model = TheModel;
  static constexpr bool muted = Muted;

  const Environment<Model>* world;
  Requests actions{};

  [[nodiscard]] const Environment<Model>& environment() const { return *world; }
  [[nodiscard]] Requests requests() const { return actions; }

  template <class E>
  void post(const Key& /*key*/, LpId /*target*/, E&& event) const {
    consume(std::forward<E>(event));
  }
};

/// A context that drops all actions. It also serves to deduce what an LP's members return.
template <class Lp, class Model>
using MutedContext = Context<Lp, Backend<Model, true>>;

}  // namespace detail
}  // namespace warpkit
