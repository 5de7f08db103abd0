// A k-ary n-dimensional torus in two fidelities, under generated traffic or an application's trace,
// after Wilmarth, "POSE: Scalable General-purpose Parallel Discrete Event Simulation", chapter 11.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include <warpkit/warpkit.hpp>

#include "common/digest.hpp"
#include "common/tally.hpp"
#include "torus/interface.hpp"
#include "torus/machine.hpp"
#include "torus/parameters.hpp"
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
    machine.interfaces = simulation.add(nodes, [buffers](warpkit::LpId node) {
      return Interface{.node = node, .credits = buffers};
    });
    machine.receivers = simulation.add(nodes, Receiver{});
    if (parameters.tasks.empty()) {
      machine.generators = simulation.add(nodes, [each = parameters.messages](warpkit::LpId node) {
        return Generator{.node = node, .remaining = each};
      });
    } else {
      machine.processors = simulation.add(nodes, Processor{});
      machine.tasks = simulation.add(static_cast<warpkit::LpId>(machine.trace.tasks.size()),
                                     [](warpkit::LpId index) { return Task{.index = index}; });
    }
    // Last, so that the generators' ids, and hence their traffic, are the same in both fidelities.
    if (parameters.network == Network::contention) {
      machine.routers = simulation.add(nodes, [buffers](warpkit::LpId node) {
        Router router{.node = node};
        router.outlets.fill({.credits = {buffers, buffers}});
        return router;
      });
    }
    if (parameters.network == Network::contention) link(simulation, machine);
    simulation.share(std::move(machine));
  }

  std::uint64_t digest(auto& simulation) const {
    return example::total_digest<Router, Interface, Receiver, Generator, Processor, Task>(
        simulation);
  }

  Results results(auto& simulation) const {
    const Received received = simulation.reduce(Received{}, &Receiver::received);
    const Picoseconds end =
        std::max(received.last_arrival, largest(simulation, &Processor::finished));
    const auto delivered = static_cast<std::int64_t>(received.latency.count());
    Results results{
        .run_time = nanoseconds(end),
        .tasks = simulation.reduce(std::int64_t{0}, &Processor::tasks),
        .messages_sent = simulation.reduce(std::int64_t{0}, &Interface::messages),
        .messages_delivered = delivered,
        .packets_sent = simulation.reduce(std::int64_t{0}, &Interface::packets),
        .packets_delivered = received.packets,
        .mean_hops = example::mean(static_cast<double>(received.hops), delivered),
        .mean_latency = delivered == 0 ? 0 : received.latency.mean(),
        .max_latency = delivered == 0 ? 0 : received.latency.max(),
        .mean_link_use =
            example::mean(received.link_time / checked_topology(parameters).links(), end.count()),
    };
    if (parameters.network == Network::contention) {
      const Picoseconds busy = largest(simulation, &Router::most_busy);
      // In a run that was cut short, a link may be taken beyond the last arrival.
      const Picoseconds taken = largest(simulation, &Router::last_idle);
      results.max_link_use =
          example::mean(static_cast<double>(busy.count()), std::max(end, taken).count());
    }
    return results;
  }

 private:
  /// Within a node nothing need take time. The latency network joins all nodes, and has no links.
  static void link(auto& simulation, const Machine& whole) {
    std::vector<std::vector<warpkit::LpId>> tasks(whole.topology.nodes());
    for (std::uint32_t task = 0; task < whole.tasks.size; ++task)
      tasks[whole.trace.tasks[task].node].push_back(whole.tasks[task]);
    const auto to_tasks = [tasks](warpkit::LpId node, auto& links) {
      for (const warpkit::LpId task : tasks[node]) links.add(task, 0ns);
    };
    const auto to_own = [](auto group) {
      return [group](warpkit::LpId node, auto& links) { links.add(group[node], 0ns); };
    };
    simulation.link(whole.generators, to_own(whole.interfaces));
    simulation.link(whole.processors, to_own(whole.interfaces));
    simulation.link(whole.processors, to_tasks);
    simulation.link(whole.interfaces, to_own(whole.routers));
    simulation.link(whole.receivers, to_tasks);
    simulation.link(whole.tasks, [whole](warpkit::LpId task, auto& links) {
      links.add(whole.processors[whole.trace.tasks[task].node], 0ns);
    });
    simulation.link(whole.routers, [whole](warpkit::LpId node, auto& links) {
      links.add(whole.interfaces[node], 0ns);
      links.add(whole.receivers[node], 0ns);
      for (Port port = 0; port < 2 * whole.topology.dimensions; ++port)
        links.add(whole.routers[whole.topology.neighbor(node, port)], whole.links.hop_latency);
    });
  }

  static Picoseconds largest(auto& simulation, auto time) {
    return simulation.reduce(Picoseconds{}, time, std::ranges::max);
  }
};

}  // namespace torus
