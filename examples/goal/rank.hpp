// One rank of an MPI program under the LogGOPS model (Hoefler, Schneider and Lumsdaine,
// "LogGOPSim: Simulating Large-Scale Applications in the LogGOPS Model").
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <memory>
#include <vector>

#include <warpkit/warpkit.hpp>

#include "common/digest.hpp"
#include "goal/agenda.hpp"
#include "goal/schedule.hpp"

namespace goal {

// NOLINTBEGIN(readability-identifier-naming): the model's own letters
struct LogGops {
  Nanoseconds L = 2500;
  Nanoseconds o = 1500;
  Nanoseconds g = 1000;
  Nanoseconds G = 6;
  Nanoseconds O = 0;
  std::uint64_t S = 65535;
};
// NOLINTEND(readability-identifier-naming)

/// What the ranks share, whatever carries their messages.
struct Application {
  std::shared_ptr<const Schedule> schedule;
  LogGops costs{};
  bool keeps_steps = false;
};

/// A message, without what its sender and its time tell.
struct Message {
  Nanoseconds maker_made;
  std::uint64_t bytes;
  std::uint32_t count;
  std::uint32_t operation;
  std::uint32_t tag;
  std::uint8_t cpu;
  std::uint8_t nic;
};

/// A large send has been matched.
struct Release {
  Nanoseconds matcher_made;
  std::uint32_t operation;
  std::uint32_t matcher_step;
};

struct Wake {
  static constexpr int priority = 1;  // after the messages and releases of its moment
  std::uint32_t number;
};

/// One thing that a rank did.
struct Step {
  Nanoseconds start = 0;
  Nanoseconds cpu_until = 0;
  Nanoseconds nic_until = 0;
  std::uint32_t operation = 0;  ///< for an arrival, the send's
  std::uint32_t peer = 0;
  std::uint32_t cause = none;  ///< the step that freed it; for a release, the peer's that matched
  Deed deed = Deed::calc;
  std::uint8_t cpu = 0;
  std::uint8_t nic = 0;
  bool operator==(const Step&) const = default;
};

/// Nanoseconds, summed over a rank's CPUs.
struct Spent {
  Nanoseconds computing = 0;
  Nanoseconds sending = 0;
  Nanoseconds receiving = 0;
};

/// A posted recv, or an unexpected message.
struct Unmatched {
  std::uint32_t peer;
  std::uint32_t tag;
  std::uint32_t operation;
  bool is_large;
};

/// An operation that has had some of what it waits for.
struct Join {
  std::uint32_t operation;
  std::uint32_t left;
};

/// `Wire` is the shared data: an Application with `Time`, `Arrival`, `transmit` and `unpack`.
template <class Wire>
struct Rank {
  static constexpr const char* name = "Rank";
  using Time = typename Wire::Time;
  using Events = warpkit::Events<Wake, typename Wire::Arrival, Release>;
  using Shared = Wire;

  Agenda agenda{};
  Nanoseconds wake_at = no_time;
  std::uint32_t wakes = 0;
  std::uint32_t count = 0;       ///< of the things that it has made
  std::uint32_t unreleased = 0;  ///< large sends
  std::uint32_t step_count = 0;  ///< kept or not
  std::vector<Unmatched> posted{};
  std::vector<Unmatched> unexpected{};
  std::vector<Join> joining{};         ///< by operation
  std::vector<std::uint32_t> freed{};  ///< empty between events
  Spent spent{};
  std::vector<Step> steps{};
  example::Digest digest{};

  [[nodiscard]] Nanoseconds finish_time() const {
    Nanoseconds latest = 0;
    for (const Agenda::Unit& unit : agenda.units) latest = std::max(latest, unit.cpu);
    return latest;
  }

  void start(auto& lp) {
    const Plan& plan = plan_of(lp);
    for (std::uint32_t index = 0; index < plan.size(); ++index) {
      if (plan[index].waits == 0) freed.push_back(index);
    }
    make_freed(plan, {.rank = lp.id()}, 0);
    sleep(lp);
  }

  void handle(const typename Wire::Arrival& arrival, auto& lp) {
    digest.fold(lp);
    const auto [message, sender, sent, due] = lp.shared().unpack(arrival, lp);
    agenda.add({{sent, message.maker_made, sender, message.count},
                message.bytes,
                message.operation,
                message.tag,
                none,
                Deed::arrival,
                message.cpu,
                message.nic},
               now_of(lp), due);
    sleep(lp);
  }

  void handle(const Release& release, auto& lp) {
    digest.fold(lp);
    const Plan& plan = plan_of(lp);
    lp.shared().schedule->prefetch(lp.id(), release.operation);
    const Operation& send = plan[release.operation];
    const Nanoseconds now = now_of(lp);
    for (Nanoseconds* free : {&agenda.units[send.cpu].cpu, &agenda.units[send.nic].sending})
      *free = std::max(*free, now);
    note({now, now, now, release.operation, send.peer, release.matcher_step, Deed::release,
          send.cpu, send.nic},
         lp);
    --unreleased;
    end(plan, release.operation);
    make_freed(plan, {now, release.matcher_made, lp.id()}, now);
    sleep(lp);
  }

  void handle(const Wake& wake, auto& lp) {
    digest.fold(lp);
    if (wake.number != wakes) return;
    const Plan& plan = plan_of(lp);
    const Nanoseconds now = std::exchange(wake_at, no_time);
    const std::uint32_t first_new = count;
    while (const Task* next = agenda.first(now)) {
      // What has just been made waits its turn behind whatever other ranks make here meanwhile.
      const bool is_new = next->deed != Deed::arrival && next->age.count >= first_new;
      if (is_new && (unreleased > 0 || lp.shared().is_instant())) break;
      const Task task = agenda.take(next);
      carry_out(task, plan, now, lp);
      make_freed(plan, {now, task.age.made, lp.id()}, now);
    }
    sleep(lp);
  }

 private:
  static const Plan& plan_of(auto& lp) { return lp.shared().schedule->plan(lp.id()); }

  static Nanoseconds now_of(auto& lp) {
    return std::chrono::ceil<std::chrono::nanoseconds>(lp.now()).count();
  }

  void sleep(auto& lp) {
    const Nanoseconds due = std::max(agenda.next_due(), now_of(lp));
    if (due >= wake_at) return;
    wake_at = due;
    lp.send_at(lp.self(), std::chrono::nanoseconds(due), Wake{++wakes});
  }

  void carry_out(const Task& task, const Plan& plan, Nanoseconds now, auto& lp) {
    const LogGops& costs = lp.shared().costs;
    const Nanoseconds extra = static_cast<Nanoseconds>(task.bytes) - 1;
    const bool is_large = task.bytes > costs.S;
    Step step{now,           now,       now,      task.operation, task.age.rank,
              task.freed_by, task.deed, task.cpu, task.nic};
    const auto occupy_cpu = [&](Nanoseconds& account, Nanoseconds span) {
      if (now + span > Nanoseconds{1} << 62U) throw warpkit::Error("the time passes 2^62 ns.");
      agenda.units[task.cpu].cpu = step.cpu_until = std::max<Nanoseconds>(0, now + span);
      account += span;
    };
    if (task.deed != Deed::arrival) {
      lp.shared().schedule->prefetch(lp.id(), task.operation);
      step.peer = plan[task.operation].peer;
      follow(plan, plan.after_start(task.operation));
    }
    if (task.deed == Deed::calc) {
      occupy_cpu(spent.computing, extra + 1);
      end(plan, task.operation);
    } else if (task.deed == Deed::send) {
      occupy_cpu(spent.sending, costs.o + extra * costs.O);
      agenda.units[task.nic].sending = step.nic_until = now + costs.g + extra * costs.G;
      lp.shared().transmit(lp, step.peer,
                           Message{task.age.made, task.bytes, count++, task.operation, task.tag,
                                   task.cpu, task.nic});
      if (is_large) {
        ++unreleased;
      } else {
        end(plan, task.operation);
      }
    } else {
      if (task.deed == Deed::arrival) {
        occupy_cpu(spent.receiving, costs.o + extra * std::max(costs.O, costs.G));
        agenda.units[task.nic].receiving = step.nic_until = now + costs.g + extra * costs.G;
      }
      match(task, {step.peer, task.tag, task.operation, is_large}, plan, lp);
    }
    note(step, lp);
  }

  void note(const Step& step, auto& lp) {
    ++step_count;
    if (lp.shared().keeps_steps) steps.push_back(step);
  }

  /// A recv takes the oldest unexpected message that fits, and an arrival the oldest posted recv.
  void match(const Task& task, const Unmatched& mine, const Plan& plan, auto& lp) {
    const bool is_recv = task.deed == Deed::recv;
    std::vector<Unmatched>& others = is_recv ? unexpected : posted;
    const auto fits = [](std::uint32_t a, std::uint32_t b) {
      return a == b || a == any || b == any;
    };
    const auto other = std::ranges::find_if(others, [&](const Unmatched& each) {
      return fits(each.peer, mine.peer) && fits(each.tag, mine.tag);
    });
    if (other == others.end()) return (is_recv ? posted : unexpected).push_back(mine);
    const Unmatched& message = is_recv ? *other : mine;
    if (message.is_large) {
      lp.send(message.peer, Time{}, Release{task.age.made, message.operation, step_count});
    }
    if (!is_recv) lp.shared().schedule->prefetch(lp.id(), other->operation);
    end(plan, (is_recv ? mine : *other).operation);
    others.erase(other);
  }

  void end(const Plan& plan, std::uint32_t operation) { follow(plan, plan.after_end(operation)); }

  void follow(const Plan& plan, std::span<const std::uint32_t> followers) {
    for (const std::uint32_t follower : followers) {
      if (plan[follower].waits > 1) {
        auto join = std::ranges::lower_bound(joining, follower, {}, &Join::operation);
        if (join == joining.end() || join->operation != follower)
          join = joining.insert(join, {follower, plan[follower].waits});
        if (--join->left > 0) continue;
        joining.erase(join);
      }
      freed.push_back(follower);
    }
  }

  void make_freed(const Plan& plan, Age age, Nanoseconds now) {
    if (freed.empty()) return;
    const std::uint32_t cause = step_count - 1;
    for (const Kind kind : {Kind::send, Kind::recv, Kind::calc}) {
      for (const std::uint32_t index : freed) {
        const Operation& operation = plan[index];
        if (operation.kind != kind) continue;
        age.count = count++;
        agenda.add({age, operation.size, index, operation.tag, cause, static_cast<Deed>(kind),
                    operation.cpu, operation.nic},
                   now, now);
      }
    }
    freed.clear();
  }
};

/// What `unpack` gives.
struct Delivery {
  Message message;
  std::uint32_t sender;
  Nanoseconds sent;
  Nanoseconds due;
};

/// Every message takes L. Its event comes a nanosecond early, so that a rank knows all the arrivals
/// of a moment when it wakes for that.
struct PlainWire : Application {
  using Time = std::chrono::nanoseconds;
  using Arrival = Message;

  [[nodiscard]] bool is_instant() const { return costs.o + costs.L == 0; }
  [[nodiscard]] Nanoseconds flight() const {
    return std::max<Nanoseconds>(0, costs.o + costs.L - 1);
  }

  void transmit(auto& lp, std::uint32_t to, const Message& message) const {
    lp.send(to, Time(flight()), message);
  }

  [[nodiscard]] Delivery unpack(const Message& message, const auto& lp) const {
    const Nanoseconds sent = lp.now().count() - flight();
    return {message, lp.sender(), sent, sent + costs.o + costs.L};
  }
};

}  // namespace goal
