// Events that the host program schedules between runs.
#pragma once

#include <utility>

#include <warpkit/engine/engine.hpp>

namespace warpkit::detail {

/// Every rank makes the same call and counts it; the one that has the target keeps the event.
template <class Engine, class E>
void inject(Engine& engine, LpId to, typename Engine::Time time, E payload) {
  using Time = typename Engine::Time;
  engine.build();
  const auto& world = engine.world();
  const Key& frontier = engine.frontier;
  const auto refuse = [&](const auto&... cause) {
    throw Error(text("cannot inject ", type_name<E>(), " for LP ", to, " at time ", time,
                     engine.names.time_unit, ": ", cause...));
  };
  if (to >= world.count) refuse("ids end at ", world.count - 1, ".");
  if (!(time < end_of_time<Time>)) refuse("that is not a finite time.");
  if (time < to_time<Time>(frontier.time))
    refuse("that is in the past; the simulation is at time ", world.spell(frontier.time), ".");
  const std::uint16_t kind = Engine::Model::template kind_by_type<E>[world.type_of(to)];
  if (kind == cancel_tag) refuse(world.describe(to), " does not handle it.");

  // A run that stopped within a timestamp has committed events at that time: come after them.
  const Stamp stamp = to_stamp(time);
  const std::uint32_t depth = stamp == frontier.time && frontier.tie != 0 && frontier != after_start
                                  ? frontier.depth() + 1
                                  : 0;
  if (depth > world.max_depth) refuse("the chain of zero-delay events at that time is too long.");
  typename Engine::Config::Event event{};
  event.key = {stamp, make_tie(depth, priority_of<E>(), host), engine.injected++ * one_send | kind};
  event.target = to;
  engine.host_changed_state();
  if (auto* kernel = engine.kernel_of(to)) {
    kernel->payloads.construct(event, std::move(payload));
    kernel->pending.add(event);
  }
}

}  // namespace warpkit::detail
