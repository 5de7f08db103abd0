// M/M/c queues that open with a backlog, so that a run without a warm-up is far from the theory.
#pragma once

#include <cstdint>
#include <deque>

#include <warpkit/study.hpp>

namespace studies {

struct Newcomer {};
struct Referral {};
struct Treated {};

struct Practice {
  int doctors = 4;
  double arrival_rate = 2;
  int backlog = 0;
  double referred = 0;  ///< the share that goes on to another clinic
};

struct Clinic {
  using Events = warpkit::Events<Newcomer, Referral, Treated>;
  using Shared = Practice;

  std::deque<double> waiting;
  int busy = 0;
  warpkit::Moments wait;
  warpkit::Counter treated;
  warpkit::TimeAverage present;

  void start(auto& lp) {
    for (int i = 0; i < lp.shared().backlog; ++i) handle(Referral{}, lp);
    expect(lp);
  }

  void handle(const Newcomer& /*event*/, auto& lp) {
    expect(lp);
    handle(Referral{}, lp);
  }

  void handle(const Referral& /*event*/, auto& lp) {
    present.add(lp.now(), 1);
    waiting.push_back(lp.now());
    call_next(lp);
  }

  void handle(const Treated& /*event*/, auto& lp) {
    present.add(lp.now(), -1);
    ++treated;
    --busy;
    call_next(lp);
    if (lp.random().bernoulli(lp.shared().referred))
      lp.send(lp.random().integer(lp.count()), 0.0, Referral{});
  }

  void expect(auto& lp) {
    lp.send(lp.self(), lp.random().exponential(1 / lp.shared().arrival_rate), Newcomer{});
  }

  void call_next(auto& lp) {
    if (waiting.empty() || busy == lp.shared().doctors) return;
    wait.add(lp.now() - waiting.front());
    waiting.pop_front();
    ++busy;
    lp.send(lp.self(), lp.random().exponential(1.0), Treated{});
  }
};

using Clinics = warpkit::Simulation<Clinic>;

inline Clinics open_clinics(const warpkit::Options& options, const Practice& practice,
                            warpkit::LpId count = 1) {
  Clinics simulation(options);
  simulation.share(practice);
  simulation.add<Clinic>(count);
  return simulation;
}

inline const Clinic& first_clinic(const Clinics& simulation) {
  return *simulation.find(warpkit::Id<Clinic>{0});
}

}  // namespace studies
