// A seeded random model with all that is hard for an engine: ties, zero delays, fan-out,
// priorities, cancelled timers, heap-owning state and payloads, a busy clock, output and stop
// requests. Events carry energy that is conserved, so their number stays bounded.
#pragma once

#include <bit>
#include <cstdint>
#include <string>
#include <vector>

#include <warpkit/model/context.hpp>

namespace warpkit::detail::fuzz {

struct Shape {
  std::uint32_t lps = 1;
  std::uint32_t energy = 1;  ///< of each LP at the start
  double lookahead = 0;
  double remote = 0;
  double ties = 0;   ///< the share of delays that are 0, 1 or 2
  double stops = 0;  ///< the probability that an event asks to stop
};

struct Ping {
  std::uint32_t energy;
};
struct Letter {
  std::string text;  ///< twenty characters for each unit of energy
};
struct Alarm {
  static constexpr int priority = -1;
};

struct InheritsCheckpoint {};
template <class Policy>
struct OwnCheckpoint {
  using Checkpoint = Policy;
};

/// `Base` may choose the checkpoint policy; `Handle` is the type of a timer.
template <class Base = InheritsCheckpoint, class Handle = Timer>
struct Node : Base {
  using Events = warpkit::Events<Ping, Letter, Alarm>;
  using Shared = Shape;
  static constexpr const char* name = "Node";
  static constexpr bool elapses = true;

  struct Plain {
    std::uint32_t bank = 0;
    Handle alarm{};
  } plain;
  std::vector<std::uint64_t> history;  ///< a hash after each event

  void start(auto& lp) { lp.send(lp.id(), lp.random().integer(3), Ping{lp.shared().energy}); }

  Plain handle(const Ping& ping, auto& lp) { return act(lp, ping.energy, 1); }
  Plain handle(const Letter& letter, auto& lp) {
    return act(lp, static_cast<std::uint32_t>(letter.text.size() / 20), 2);
  }
  Plain handle(const Alarm& /*alarm*/, auto& lp) { return act(lp, 0, 3); }

  void undo(const auto& /*event*/, const Plain& before) {
    plain = before;
    history.pop_back();
  }

  [[nodiscard]] std::size_t heap_bytes() const { return history.size() * sizeof(std::uint64_t); }

 private:
  static double delay(auto& lp) {
    Random& random = lp.random();
    return random.bernoulli(lp.shared().ties) ? random.integer(3) : random.exponential(1.0);
  }

  Plain act(auto& lp, std::uint32_t energy, std::uint64_t type) {
    const Plain before = plain;
    const Shape& shape = lp.shared();
    Random& random = lp.random();
    const std::uint64_t last = history.empty() ? 0 : history.back();
    history.push_back(
        Random(last ^ std::bit_cast<std::uint64_t>(lp.now()), lp.sender() * 4 + type)() + energy);
    plain.bank += energy;

    if (random.bernoulli(0.05)) lp.print(lp.id(), " at ", lp.now(), ": ", history.back(), '\n');
    if (random.bernoulli(0.05)) lp.elapse(0.25);
    if (random.bernoulli(shape.stops)) lp.stop(shape.lookahead + delay(lp));
    for (int sends = random.integer(4); sends > 0 && plain.bank > 0; --sends) {
      const std::uint32_t share = random.integer(1U, plain.bank);
      const LpId to = random.bernoulli(shape.remote) ? random.integer(lp.count()) : lp.id();
      const double after = delay(lp) + (to == lp.id() ? 0 : shape.lookahead);
      plain.bank -= share;
      if (random.bernoulli(0.2)) {
        lp.send(to, after, Letter{std::string(std::size_t{20} * share, 'x')});
      } else {
        lp.send(to, after, Ping{share});
      }
    }
    history.back() += lp.cancel(plain.alarm) ? 1U : 0U;
    if (plain.bank > 0) plain.alarm = lp.set_timer(delay(lp), Alarm{});
    return before;
  }
};

}  // namespace warpkit::detail::fuzz
