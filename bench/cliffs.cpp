// Distributions of time that are hard for a calendar queue. Each runs under sync::Sequential and on
// a plain std::priority_queue; one line of JSON gives both event rates.
#include <chrono>
#include <iostream>
#include <queue>
#include <vector>

#include <warpkit/simulation.hpp>

namespace {

using warpkit::LpId;
using warpkit::Random;

enum class Shape { one_timestamp, bimodal, outlier, growing };

constexpr LpId lps = 16384;

struct Job {
  std::uint32_t hops = 0;
};

/// The model, for both engines: `send(to, delay, job)` schedules an event.
struct Rules {
  Shape shape;

  void start(LpId id, Random& random, const auto& send) const {
    if (shape == Shape::outlier && id == 0) send(id, 1e300, Job{});
    if (shape != Shape::growing || id < 1024) handle(Job{}, random, send);
  }

  void handle(Job job, Random& random, const auto& send) const {
    const Job next{job.hops + 1};
    // The delay is drawn before the call, and so before the target under every compiler.
    const auto forward = [&](double delay) { send(random.integer(lps), delay, next); };
    switch (shape) {
      case Shape::one_timestamp:
        if (job.hops < 400) forward(0.0);
        break;
      case Shape::bimodal:
        if (job.hops < 400) forward(random.exponential(random.bernoulli(0.9) ? 1e-3 : 1e3));
        break;
      case Shape::outlier:
        if (job.hops < 400) forward(random.exponential(1.0));
        break;
      case Shape::growing:  // from 1,024 events to over a million, and then to none
        for (int i = job.hops == 0 || job.hops > 11 ? 1 : 2; i > 0 && job.hops < 15; --i) {
          forward(1 + random.exponential(1.0));
        }
        break;
    }
  }
};

struct Lp {
  using Events = warpkit::Events<Job>;
  using Shared = Rules;

  void start(auto& lp) { lp.shared().start(lp.id(), lp.random(), sender(lp)); }
  void handle(const Job& job, auto& lp) { lp.shared().handle(job, lp.random(), sender(lp)); }

  static auto sender(auto& lp) {
    return [&lp](LpId to, double delay, Job job) { lp.send(to, delay, job); };
  }
};

double warpkit_rate(const Rules& rules) {
  warpkit::Simulation<Lp, warpkit::sync::Sequential> simulation;
  simulation.share(rules);
  simulation.add<Lp>(lps);
  return simulation.run().event_rate();
}

/// Orders by time alone, and so leaves ties to chance.
double heap_rate(const Rules& rules) {
  struct Event {
    double time;
    LpId lp;
    Job job;
    bool operator<(const Event& other) const { return time > other.time; }
  };
  std::priority_queue<Event> pending;
  std::vector<Random> streams;
  double now = 0;
  const auto send = [&](LpId to, double delay, Job job) { pending.push({now + delay, to, job}); };
  for (LpId id = 0; id < lps; ++id) rules.start(id, streams.emplace_back(1, id), send);
  double count = 0;
  const auto began = std::chrono::steady_clock::now();
  while (!pending.empty()) {
    const Event event = pending.top();
    pending.pop();
    now = event.time;
    rules.handle(event.job, streams[event.lp], send);
    ++count;
  }
  return count / std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
}

}  // namespace

int main() {
  constexpr std::array names{"one timestamp", "bimodal delays", "far-future outlier",
                             "thousandfold growth"};
  for (std::size_t shape = 0; shape < names.size(); ++shape) {
    const Rules rules{static_cast<Shape>(shape)};
    std::cout << R"({"case": ")" << names[shape] << R"(", "event_rate": )" << warpkit_rate(rules)
              << R"(, "heap_rate": )" << heap_rate(rules) << "}\n";
  }
}
