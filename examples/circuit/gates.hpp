// The LPs of a circuit. A wire carries an event only when its value changes, and at most one per
// tick, so the work is in proportion to the activity and not to the size of the circuit.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include <warpkit/warpkit.hpp>

#include "common/digest.hpp"

namespace circuit {

using Ticks = std::int64_t;

/// One of a gate's inputs now has this value.
struct Change {
  bool value;
};
/// An LP's note to itself: work out the output, now that all of this tick's changes are in.
struct Evaluate {};
/// One of a probe's outputs has changed.
struct Flip {
  std::uint8_t bit;
};

/// A wire's readers, as a range of Wiring::readers.
struct Fanout {
  std::uint32_t first = 0;
  std::uint32_t size = 0;
};

struct Gate;
struct Probe;

/// What no handler changes. Gates are the LPs from 0, and probes follow them.
struct Wiring {
  static constexpr std::uint32_t probe_width = 64;

  /// Below `gates`, a gate; from there on, the number of an OUTPUT line plus `gates`.
  std::vector<std::uint32_t> readers;
  std::uint32_t gates = 0;
  std::uint32_t inputs = 0;
  std::vector<bool> vectors;  ///< empty if the inputs are random
  std::int64_t cycles = 0;
  Ticks period = 0;
  std::optional<warpkit::Output> file;

  void drive(Fanout fanout, bool value, auto& lp) const {
    for (const std::uint32_t reader : std::span(readers).subspan(fanout.first, fanout.size)) {
      if (reader < gates) {
        lp.send(warpkit::Id<Gate>{reader}, 1, Change{value});
      } else {
        const std::uint32_t output = reader - gates;
        lp.send(warpkit::Id<Probe>{gates + output / probe_width}, 1,
                Flip{static_cast<std::uint8_t>(output % probe_width)});
      }
    }
  }

  /// Has the LP evaluate at the same point of the next cycle, or `early` ticks before it.
  void next_cycle(auto& lp, Ticks early = 0) const {
    if (lp.now() < (cycles - 1) * period) lp.send(lp.self(), period - early, Evaluate{});
  }
};

/// A logic gate or a flip-flop. Every gate of the format is a function of how many of its inputs
/// are 1, so any fan-in fits in the same few bytes.
struct Gate {
  using Events = warpkit::Events<Change, Evaluate>;
  using Time = Ticks;
  using Shared = Wiring;

  enum class Timing : std::uint8_t {
    at_once,      ///< a single input changes at most once per tick
    end_of_tick,  ///< else pulses of no width would multiply at every level
    clock_edge,
  };

  example::Digest digest{};
  Fanout fanout{};
  std::uint32_t ones = 0;
  std::uint32_t threshold = 1;  ///< how many 1s make it true; 0 stands for "an odd number"
  Timing timing = Timing::at_once;
  bool inverts = false;
  bool output = false;
  bool scheduled = false;

  [[nodiscard]] bool value() const {
    return (threshold == 0 ? ones % 2 == 1 : ones >= threshold) != inverts;
  }

  // Only a flip-flop can start out of step with its input.
  void start(auto& lp) { react(lp); }

  void handle(const Change& change, auto& lp) {
    digest.fold(lp);
    ones = change.value ? ones + 1 : ones - 1;
    react(lp);
  }

  void handle(const Evaluate& /*event*/, auto& lp) {
    digest.fold(lp);
    scheduled = false;
    if (value() != output) toggle(lp);
  }

 private:
  void react(auto& lp) {
    if (scheduled || value() == output) return;
    if (timing == Timing::at_once) return toggle(lp);
    scheduled = true;
    if (timing == Timing::end_of_tick) {
      lp.send(lp.self(), 0, Evaluate{});  // a zero delay sorts after all that was already due
    } else {
      lp.shared().next_cycle(lp, lp.now() % lp.shared().period);
    }
  }

  void toggle(auto& lp) {
    output = !output;
    lp.shared().drive(fanout, output, lp);
  }
};

/// Drives one INPUT wire at the start of each cycle.
struct Input {
  using Events = warpkit::Events<Evaluate>;
  using Time = Ticks;
  using Shared = Wiring;

  example::Digest digest{};
  Fanout fanout{};
  std::size_t next_bit = 0;
  bool output = false;

  void start(auto& lp) { lp.send(lp.self(), 0, Evaluate{}); }

  void handle(const Evaluate& /*event*/, auto& lp) {
    digest.fold(lp);
    const Wiring& wiring = lp.shared();
    const bool value =
        wiring.vectors.empty() ? lp.random().bernoulli(0.5) : wiring.vectors[next_bit];
    next_bit += wiring.inputs;
    if (value != output) wiring.drive(fanout, value, lp);
    output = value;
    wiring.next_cycle(lp);
  }
};

/// Watches up to 64 OUTPUT wires, and writes their part of the line in each cycle's last tick.
/// Output commits in the order of events, which at equal times is the order of the probes.
struct Probe {
  using Events = warpkit::Events<Flip, Evaluate>;
  using Time = Ticks;
  using Shared = Wiring;

  example::Digest digest{};
  std::uint64_t bits = 0;
  std::int64_t cycles = 0;
  std::int64_t changes = 0;
  Ticks last_change = 0;  ///< the latest, within a cycle
  std::uint32_t width = 0;
  bool ends_line = false;

  void start(auto& lp) { lp.send(lp.self(), lp.shared().period - 1, Evaluate{}); }

  void handle(const Flip& flip, auto& lp) {
    digest.fold(lp);
    bits ^= std::uint64_t{1} << flip.bit;
    ++changes;
    last_change = std::max(last_change, lp.now() % lp.shared().period);
  }

  void handle(const Evaluate& /*event*/, auto& lp) {
    digest.fold(lp);
    ++cycles;
    if (const std::optional<warpkit::Output>& file = lp.shared().file) {
      std::array<char, Wiring::probe_width> text{};
      for (std::uint32_t bit = 0; bit < width; ++bit)
        text.at(bit) = (bits >> bit) % 2 == 1 ? '1' : '0';
      lp.write(*file, std::string_view(text.data(), width),
               std::string_view(ends_line ? "\n" : ""));
    }
    lp.shared().next_cycle(lp);
  }
};

}  // namespace circuit
