// A k-ary n-dimensional torus in two fidelities, under generated traffic or an application's trace,
// after Wilmarth, "POSE: Scalable General-purpose Parallel Discrete Event Simulation", chapter 11.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <optional>
#include <utility>

#include <warpkit/adapters/cereal.hpp>
#include <warpkit/warpkit.hpp>

#include "common/digest.hpp"
#include "common/tally.hpp"
#include "torus/interface.hpp"
#include "torus/machine.hpp"
#include "torus/parameters.hpp"
#include "torus/router.hpp"
#include "torus/workload.hpp"

namespace torus {

/// Times are in nanoseconds. Messages between tasks of one node count nowhere.
struct Results {
  double run_time = 0;
  std::int64_t tasks = 0;
  std::int64_t messages_sent = 0;
  std::int64_t messages_delivered = 0;
  std::int64_t packets_sent = 0;
  std::int64_t packets_delivered = 0;
  double mean_hops = 0;
  double mean_latency = 0;
  double max_latency = 0;
  double mean_link_use = 0;
  std::optional<double> max_link_use{};  ///< only the contention network tells links apart
};

struct Model {
  using Lps = warpkit::Lps<Router, Interface, Receiver, Generator, Processor, Task>;

  Parameters parameters;

  void build(auto& simulation) const {
    Machine machine = checked_machine(parameters);
    const std::uint32_t nodes = machine.topology.nodes();
    const auto buffers = static_cast<std::uint16_t>(parameters.buffers);
    machine.interfaces = simulation.template add<Interface>(nodes, [buffers](warpkit::LpId node) {
      return Interface{.node = node, .credits = buffers};
    });
    machine.receivers = simulation.template add<Receiver>(nodes);
    if (parameters.tasks.empty()) {
      simulation.template add<Generator>(nodes, [each = parameters.messages](warpkit::LpId node) {
        return Generator{.node = node, .remaining = each};
      });
    } else {
      machine.processors = simulation.template add<Processor>(nodes);
      machine.tasks =
          simulation.template add<Task>(static_cast<warpkit::LpId>(machine.trace.tasks.size()),
                                        [](warpkit::LpId index) { return Task{.index = index}; });
    }
    // Last, so that the generators' ids, and hence their traffic, are the same in both fidelities.
    if (parameters.network == Network::contention) {
      machine.routers = simulation.template add<Router>(nodes, [buffers](warpkit::LpId node) {
        Router router{.node = node};
        router.outlets.fill({.credits = {buffers, buffers}});
        return router;
      });
    }
    simulation.share(std::move(machine));
  }

  std::uint64_t digest(auto& simulation) const {
    return example::total_digest<Router, Interface, Receiver, Generator, Processor, Task>(
        simulation);
  }

  Results results(auto& simulation) const {
    const Received received = simulation.template reduce<Receiver>(
        Received{}, [](const Receiver& receiver) { return receiver.received; });
    const Picoseconds end =
        std::max(received.last_arrival, largest<Processor>(simulation, &Processor::finished));
    const auto delivered = static_cast<std::int64_t>(received.latency.count());
    Results results{
        .run_time = nanoseconds(end),
        .tasks = total(simulation, &Processor::tasks),
        .messages_sent = total(simulation, &Interface::messages),
        .messages_delivered = delivered,
        .packets_sent = total(simulation, &Interface::packets),
        .packets_delivered = received.packets,
        .mean_hops = example::mean(static_cast<double>(received.hops), delivered),
        .mean_latency = delivered == 0 ? 0 : received.latency.mean(),
        .max_latency = delivered == 0 ? 0 : received.latency.max(),
        .mean_link_use =
            example::mean(received.link_time / checked_topology(parameters).links(), end),
    };
    if (parameters.network == Network::contention) {
      const Picoseconds busy = largest<Router>(simulation, &Router::most_busy);
      // In a run that was cut short, a link may be taken beyond the last arrival.
      const Picoseconds taken = largest<Router>(simulation, &Router::last_idle);
      results.max_link_use = example::mean(static_cast<double>(busy), std::max(end, taken));
    }
    return results;
  }

 private:
  template <class Lp>
  static std::int64_t total(auto& simulation, std::int64_t Lp::*count) {
    return simulation.template reduce<Lp>(std::int64_t{0},
                                          [count](const Lp& lp) { return lp.*count; });
  }

  template <class Lp>
  static Picoseconds largest(auto& simulation, auto time) {
    return simulation.template reduce<Lp>(
        Picoseconds{0}, [time](const Lp& lp) { return std::invoke(time, lp); },
        [](Picoseconds a, Picoseconds b) { return std::max(a, b); });
  }
};

}  // namespace torus
