// Looks for mistakes in a model's types before any engine is made of them. A model with one gets
// its message, and a stand-in takes its place, so that no other errors follow.
#pragma once

#include <type_traits>

#include <warpkit/core/config.hpp>
#include <warpkit/core/record.hpp>

namespace warpkit::detail {

template <class TheTime>
struct StandIn {
  using Time = std::conditional_t<TimeType<TicksOf<TheTime>>, TheTime, double>;
  using Events = warpkit::Events<>;
};

template <class K, class Model>
concept IsHandled = requires(typename K::Lp& lp, const typename K::Event& event,
                             MutedContext<typename K::Lp, Model>& context) {
  lp.handle(event, context);
};

template <class Lp, class Model>
concept StartsWell = !MeansToStart<Lp> || requires(Lp & lp, MutedContext<Lp, Model>& context) {
  lp.start(context);
};

template <class Lp, class Config>
concept CanBeSaved =
    !Config::speculates || !Config::template IsCopied<Lp>::value || CanBeCopied<Lp>::value;

template <class Lp, class Event, bool Handled>
void check_handler() {
  static_assert(Handled,
                "An LP lists an event that it does not handle: add a public "
                "`void handle(const Event&, auto& lp)`, with the const, or take the event out "
                "of its Events<...>.");
}

template <class Lp, bool Starts, bool Saved>
void check_lp() {
  static_assert(Starts,
                "`start` is public and takes just the context: `void start(auto& lp)`. Rename a "
                "member that is meant for something else.");
  static_assert(
      Saved,
      "This LP cannot be copied and assigned, and so not rolled back: hold its data by "
      "value, with no const or reference member; or give it `undo` and "
      "`using Checkpoint = warpkit::checkpoint::Reverse;`; or name no policy, and it runs "
      "without speculation.");
}

template <class Config, class... L, class... K>
constexpr bool is_sound(mp::mp_list<L...> /*types*/, mp::mp_list<K...> /*kinds*/) {
  using Model = typename Config::Model;
  if constexpr (Model::is_sound && Config::is_sound) {
    return (IsHandled<K, Model> && ...) && ((StartsWell<L, Model> && CanBeSaved<L, Config>)&&...);
  } else {
    return false;
  }
}

template <class T>
T& unknown() {
  __builtin_unreachable();
}

/// Does nothing, but names the mistakes. The compiler also meets each handler here first, so that
/// a mistake inside one has a short backtrace.
template <class Config, class... L, class... K>
void check_model(mp::mp_list<L...> /*types*/, mp::mp_list<K...> /*kinds*/) {
  using Model = typename Config::Model;
  if constexpr (is_sound<Config>(mp::mp_list<L...>{}, mp::mp_list<K...>{})) {
    if (false) {  // NOLINT(readability-simplify-boolean-expr)
      (static_cast<void>(unknown<typename K::Lp>().handle(
           unknown<const typename K::Event>(), unknown<MutedContext<typename K::Lp, Model>>())),
       ...);
    }
  } else if constexpr (Model::is_sound && Config::is_sound) {
    (check_handler<typename K::Lp, typename K::Event, IsHandled<K, Model>>(), ...);
    (check_lp<L, StartsWell<L, Model>, CanBeSaved<L, Config>>(), ...);
  }
}

template <class Config>
using CheckedConfig = std::conditional_t<
    is_sound<Config>(typename Config::Model::Types{}, typename Config::Model::Kinds{}), Config,
    detail::Config<StandIn<typename Config::Model::UserTime>, sync::Sequential>>;

}  // namespace warpkit::detail
