// What loads the network: generators of traffic, or the tasks of a trace and their processors.
#pragma once

#include <cstdint>

#include <warpkit/warpkit.hpp>

#include "common/digest.hpp"
#include "torus/interface.hpp"
#include "torus/machine.hpp"

namespace torus {

struct Generate {};

/// This task has all of its messages.
struct Ready {
  std::uint32_t task;
};

struct Generator {
  using Events = warpkit::Events<Generate>;
  using Shared = Machine;

  example::Digest digest{};
  std::uint32_t node = 0;
  std::uint32_t remaining = 0;

  void start(auto& lp) {
    const Traffic& traffic = lp.shared().traffic;
    const bool at_once = traffic.arrivals == Arrivals::deterministic;
    lp.send(lp.self(), at_once ? 0ns : traffic.gap(lp.random()), Generate{});
  }

  void handle(const Generate& /*event*/, auto& lp) {
    digest.fold(lp);
    const Machine& machine = lp.shared();
    const Traffic& traffic = machine.traffic;
    const std::uint32_t to = traffic.destination(node, machine.topology.nodes(), lp.random());
    if (to == node) return;  // a fixed point of the pattern has nothing for the network
    lp.send(machine.interfaces[node], 0ns, Message{lp.now(), to, no_task, traffic.bytes});
    if (--remaining > 0) lp.send(lp.self(), traffic.gap(lp.random()), Generate{});
  }
};

/// Counts down a task's messages. As an LP of its own it keeps a processor's state small, however
/// long the trace is.
struct Task {
  using Events = warpkit::Events<Delivery>;
  using Shared = Machine;

  example::Digest digest{};
  std::uint32_t index = 0;
  std::uint32_t delivered = 0;

  void start(auto& lp) { run_if_ready(lp); }

  void handle(const Delivery& /*event*/, auto& lp) {
    digest.fold(lp);
    ++delivered;
    run_if_ready(lp);
  }

 private:
  void run_if_ready(auto& lp) const {
    const Trace::Task& task = lp.shared().trace.tasks[index];
    if (delivered == task.waits) lp.send(lp.shared().processors[task.node], 0ns, Ready{index});
  }
};

/// Runs a node's tasks one at a time, as they become ready (Wilmarth's figure 11.1). It needs no
/// queue: an event that finds the LP's clock ahead is handled at that clock.
struct Processor {
  using Events = warpkit::Events<Ready>;
  using Shared = Machine;
  static constexpr bool elapses = true;

  example::Digest digest{};
  std::int64_t tasks = 0;
  Picoseconds finished{};

  void handle(const Ready& ready, auto& lp) {
    digest.fold(lp);
    const Machine& machine = lp.shared();
    const Trace::Task& task = machine.trace.tasks[ready.task];
    for (const Trace::Send& send : task.sends) {
      const std::uint32_t to = machine.trace.tasks[send.task].node;
      if (to == task.node) {
        lp.send(machine.tasks[send.task], send.offset, Delivery{});
      } else {
        lp.send(machine.interfaces[task.node], send.offset,
                Message{lp.now() + send.offset, to, send.task, send.bytes});
      }
    }
    ++tasks;
    finished = lp.now() + task.duration;
    lp.elapse(task.duration);
  }
};

}  // namespace torus
