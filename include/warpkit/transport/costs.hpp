// What the simulated transport charges, and the machines that it knows.
#pragma once

#include <array>
#include <string_view>
#include <utility>

namespace warpkit::transport {

/// Processor and network times, in seconds. The defaults are round numbers for tests; to predict a
/// run, start from one of the machines below.
struct Costs {
  double event = 200e-9;    ///< to execute an event, on top of what its handler charges
  double undo = 100e-9;     ///< to roll an event back
  double step = 100e-9;     ///< for each pass of the worker's loop
  double message = 500e-9;  ///< to send a packet to another process, and again to receive it
  double byte = 0.1e-9;     ///< for each byte of a packet between processes
  double latency = 2e-6;    ///< of a packet between processes
  double jitter = 0.25;     ///< the mean of an exponential extra latency, as a share of `latency`
  double reduction = 2e-6;  ///< for each level of the binary tree over the processes
  double queue = 0;         ///< for each event, and each doubling of its worker's pending events
  double turn = 0;          ///< to schedule an LP: once for a multi-event, else for each event
  double log = 0;           ///< to log an event and commit it
  double copy = 0;          ///< for each byte of log and checkpoints
  double pack = 0;          ///< for each byte of a packet, at both ends
  double handoff = 0;       ///< as `message`, within a process
  double poll = 0;          ///< on top of `step`, if there are other processes
  double tally = 0;         ///< a worker's own work on a reduction, for each level and one more
  double barrier = 0;       ///< for each level of a reduction's tree over the threads of a process

  /// Fitted to two cores of an AMD EPYC under Open MPI by bench/calibrate.py; `barrier` is timed by
  /// bench/barrier.cpp. `event` is PHOLD's; for another model, choose it so that one simulated
  /// worker has the rate of one real core.
  static constexpr Costs workstation() {
    return {.event = 20e-9,
            .undo = 140e-9,
            .step = 140e-9,
            .message = 320e-9,
            .byte = 0.1e-9,
            .latency = 0.5e-6,
            .reduction = 0.49e-6,
            .queue = 0.89e-9,
            .log = 7.4e-9,
            .copy = 0.059e-9,
            .pack = 0.54e-9,
            .handoff = 320e-9,
            .poll = 110e-9,
            .tally = 150e-9,
            .barrier = 380e-9};
  }

  /// The Cray XE of Mikida and Kale. Their text gives no times, so these are assumed.
  static constexpr Costs blue_waters() {
    return {.event = 500e-9,
            .undo = 500e-9,
            .step = 100e-9,
            .message = 1.5e-6,
            .byte = 0.2e-9,
            .latency = 2e-6,
            .reduction = 10e-6,
            .queue = 30e-9,
            .turn = 200e-9,
            .log = 300e-9,
            .copy = 0.2e-9,
            .tally = 1e-6};
  }

  /// The Xeon cluster of POSE. Its tables 6.2 to 6.4 give the times of an event, a turn, the log
  /// and a message; those of the network are assumed.
  static constexpr Costs tungsten() {
    return {.event = 14e-6,
            .undo = 4e-6,
            .step = 500e-9,
            .message = 6e-6,
            .byte = 4e-9,
            .latency = 10e-6,
            .reduction = 20e-6,
            .turn = 2e-6,
            .log = 4e-6,
            .copy = 1e-9,
            .tally = 3e-6};
  }
};

}  // namespace warpkit::transport

namespace warpkit::detail {

inline constexpr auto cost_names = [] {
  using transport::Costs;
  return std::to_array<std::pair<std::string_view, double Costs::*>>(
      {{"event", &Costs::event},
       {"undo", &Costs::undo},
       {"step", &Costs::step},
       {"message", &Costs::message},
       {"byte", &Costs::byte},
       {"latency", &Costs::latency},
       {"jitter", &Costs::jitter},
       {"reduction", &Costs::reduction},
       {"queue", &Costs::queue},
       {"turn", &Costs::turn},
       {"log", &Costs::log},
       {"copy", &Costs::copy},
       {"pack", &Costs::pack},
       {"handoff", &Costs::handoff},
       {"poll", &Costs::poll},
       {"tally", &Costs::tally},
       {"barrier", &Costs::barrier}});
}();

}  // namespace warpkit::detail
