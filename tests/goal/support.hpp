// Schedules for the tests, and a plain reading of the LogGOPS model to hold the ranks to.
#pragma once

#include <algorithm>
#include <map>
#include <memory>
#include <string>
#include <tuple>
#include <vector>

#include "goal/collectives.hpp"
#include "goal/goal.hpp"

namespace goal_test {

using namespace goal;
using Times = std::vector<Nanoseconds>;

inline Application application(std::string text, const LogGops& costs = {}) {
  return {std::make_shared<Schedule>("test", std::move(text)), costs};
}

template <class Model>
auto simulation_of(const Model& model, const warpkit::Options& options = {.sequential = true}) {
  warpkit::Simulation<typename Model::Lps> simulation(options);
  model.build(simulation);
  return simulation;
}

template <class Model>
Times finish_times(const Model& model, const warpkit::Options& options = {.sequential = true}) {
  auto simulation = simulation_of(model, options);
  simulation.run();
  return simulation.gather(&Model::Host::finish_time);
}

/// Messages in one global order, so that it cannot deadlock unless a recv is `wild`.
inline std::string random_schedule(std::uint64_t seed, std::uint32_t ranks, bool wild) {
  warpkit::Random random(seed);
  std::vector<std::string> blocks(ranks);
  std::vector<std::uint32_t> counts(ranks);
  const auto add = [&](std::uint32_t rank, const std::string& operation) {
    const std::uint32_t label = ++counts[rank];
    blocks[rank] += example::text('l', label, ": ", operation, " cpu ", random.integer(2), '\n');
    for (const std::uint32_t back : {1U, 3U}) {
      if (label <= back || !random.bernoulli(0.7)) continue;
      blocks[rank] += example::text('l', label, random.bernoulli(0.3) ? " i" : " ", "requires l",
                                    label - back, '\n');
    }
  };
  for (std::uint32_t message = 0; message < 12 * ranks; ++message) {
    const std::uint32_t from = random.integer(ranks);
    const std::uint32_t to = random.integer(ranks);
    const int bytes = std::array{0, 8, 900, 7000}.at(random.integer(4U));
    const std::string rest = example::text(" tag ", message, " nic ", random.integer(2));
    add(from, example::text("calc ", random.integer(9000)));
    add(from, example::text("send ", bytes, "b to ", to, rest));
    const bool from_any = wild && random.bernoulli(0.5);
    add(to, example::text("recv ", bytes, "b from ", from_any ? "-1" : std::to_string(from), rest));
  }
  std::string text = example::text("num_ranks ", ranks, '\n');
  for (std::uint32_t rank = 0; rank < ranks; ++rank)
    text += example::text("rank ", rank, " {\n", blocks[rank], "}\n");
  return text;
}

/// One queue for all ranks and one counter for ages. What finds a CPU or a NIC busy is queued
/// again.
class Reference {
 public:
  explicit Reference(const Application& given)
      : schedule_(given.schedule), costs_(given.costs), hosts_(schedule_->ranks()) {}

  Times run() {
    for (std::uint32_t rank = 0; rank < hosts_.size(); ++rank) {
      for (std::uint32_t index = 0; index < schedule_->plan(rank).size(); ++index) {
        if (schedule_->plan(rank)[index].waits == 0) freed_[rank].push_back(index);
      }
    }
    for (make(0); !queue_.empty();) {
      auto next = queue_.extract(queue_.begin());
      const Nanoseconds now = next.key().first;
      if (const Nanoseconds free = free_for(next.mapped()); free > now && !is_recv(next.mapped())) {
        queue_.emplace(std::pair(free, next.key().second), next.mapped());
      } else {
        carry_out(next.mapped(), now);
        make(now);
      }
    }
    Times times;
    for (const Host& host : hosts_) times.push_back(std::ranges::max(host.cpu));
    return times;
  }

 private:
  struct Thing {
    std::uint32_t rank;
    std::uint32_t index;
    bool has_arrived = false;
  };
  struct Host {
    std::array<Nanoseconds, 2> cpu{}, sending{}, receiving{};
    std::vector<Thing> posted, unexpected;
    std::map<std::uint32_t, std::uint32_t> had;
  };

  [[nodiscard]] const Operation& of(const Thing& thing) const {
    return schedule_->plan(thing.rank)[thing.index];
  }
  [[nodiscard]] bool is_recv(const Thing& thing) const { return of(thing).kind == Kind::recv; }
  Host& host_of(const Thing& thing) {
    return hosts_[thing.has_arrived ? of(thing).peer : thing.rank];
  }

  Nanoseconds free_for(const Thing& thing) {
    const Host& host = host_of(thing);
    const auto& nics = thing.has_arrived ? host.receiving : host.sending;
    return std::max(host.cpu.at(of(thing).cpu),
                    of(thing).kind == Kind::send ? nics.at(of(thing).nic) : 0);
  }

  void follow(const Thing& thing, bool on_start) {
    const Plan& plan = schedule_->plan(thing.rank);
    for (const auto next : on_start ? plan.after_start(thing.index) : plan.after_end(thing.index)) {
      if (++hosts_[thing.rank].had[next] == plan[next].waits) freed_[thing.rank].push_back(next);
    }
  }

  void make(Nanoseconds now) {
    for (auto& [rank, indices] : std::exchange(freed_, {})) {
      const Plan& plan = schedule_->plan(rank);
      std::ranges::stable_sort(indices, {}, [&](std::uint32_t index) { return plan[index].kind; });
      for (const std::uint32_t index : indices)
        queue_.emplace(std::pair(std::max(now, free_for({rank, index})), age_++),
                       Thing{rank, index});
    }
  }

  void carry_out(const Thing& thing, Nanoseconds now) {
    const Operation& operation = of(thing);
    Host& host = host_of(thing);
    const Nanoseconds n = static_cast<Nanoseconds>(operation.size) - 1;
    if (thing.has_arrived) {
      host.cpu.at(operation.cpu) = now + costs_.o + n * std::max(costs_.O, costs_.G);
      host.receiving.at(operation.nic) = now + costs_.g + n * costs_.G;
      return match(thing, host.posted, host.unexpected, now);
    }
    follow(thing, true);
    if (is_recv(thing)) return match(thing, host.unexpected, host.posted, now);
    host.cpu.at(operation.cpu) =
        now + (operation.kind == Kind::calc ? n + 1 : costs_.o + n * costs_.O);
    if (operation.kind == Kind::send) {
      host.sending.at(operation.nic) = now + costs_.g + n * costs_.G;
      queue_.emplace(std::pair(now + costs_.o + costs_.L, age_++),
                     Thing{thing.rank, thing.index, true});
    }
    if (operation.kind == Kind::calc || operation.size <= costs_.S) follow(thing, false);
  }

  /// Each message of a random schedule has a tag of its own.
  void match(const Thing& thing, std::vector<Thing>& others, std::vector<Thing>& own,
             Nanoseconds now) {
    const auto other = std::ranges::find_if(
        others, [&](const Thing& each) { return of(each).tag == of(thing).tag; });
    if (other == others.end()) return own.push_back(thing);
    const Thing send = is_recv(thing) ? *other : thing;
    follow(is_recv(thing) ? thing : *other, false);
    others.erase(other);
    if (of(send).size <= costs_.S) return;
    Host& sender = hosts_[send.rank];
    for (Nanoseconds* free : {&sender.cpu.at(of(send).cpu), &sender.sending.at(of(send).nic)})
      *free = std::max(*free, now);
    follow(send, false);
  }

  std::shared_ptr<const Schedule> schedule_;
  LogGops costs_;
  std::vector<Host> hosts_;
  std::map<std::pair<Nanoseconds, std::uint64_t>, Thing> queue_;
  std::map<std::uint32_t, std::vector<std::uint32_t>> freed_;
  std::uint64_t age_ = 0;
};

}  // namespace goal_test
