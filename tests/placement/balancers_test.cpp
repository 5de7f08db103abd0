// The balancers on a stage: the test plays the engine, so it decides what each LP costs, how far
// ahead it is and how often it is rolled back.
#include <doctest/doctest.h>

#include <algorithm>
#include <deque>
#include <functional>
#include <vector>

#include <warpkit/balance/speculation.hpp>
#include <warpkit/balance/virtual_time.hpp>
#include <warpkit/balance/work.hpp>

namespace {

using namespace warpkit;

struct Habit {
  int events = 4;  ///< that stand, in each unit of time
  int undone = 0;
  double cost = 1e-6;
  double lead = 0;
  LpId sends_to = 0;
};

constexpr LpId lps = 1000;

/// Two workers, each with half of the LPs at first.
template <class Policy>
class Stage {
 public:
  std::vector<Habit> habits{lps};
  std::vector<WorkerId> owners;
  std::function<double()> noise = [] { return 0.0; };
  std::size_t moves = 0;
  std::size_t move_rounds = 0;
  std::size_t clock_readings = 0;

  Stage() {
    model_.lps = lps;
    for (LpId id = 0; id < lps; ++id) {
      owners.push_back(id < lps / 2 ? 0 : 1);
      habits[id].sends_to = id;
    }
    for (WorkerId worker = 0; worker < 2; ++worker) {
      settings_.push_back({options_, model_, {.workers = 2}, worker, TimeScale(), 0, [this] {
                             ++clock_readings;
                             return now_ += noise();
                           }});
      policies_.emplace_back(settings_.back());
    }
  }

  void run(int rounds) {
    for (int round = 0; round < rounds; ++round) {
      for (LpId id = 0; id < lps; ++id) play(id);
      ++gvt_;
      const Report all{
          .executed_events = counters_[0].executed_events + counters_[1].executed_events,
          .undone_events = counters_[0].undone_events + counters_[1].undone_events};
      const std::size_t before = moves;
      for (WorkerId worker = 0; worker < 2; ++worker) {
        Mover mover{this, worker};
        policies_[worker].advance(
            {.all = all, .gvt = detail::to_stamp(gvt_), .counters = counters_[worker]}, mover);
      }
      move_rounds += moves > before ? 1 : 0;
    }
  }

  [[nodiscard]] double share_of_work(WorkerId worker) const {
    std::array<double, 2> work{};
    for (LpId id = 0; id < lps; ++id) work[owners[id]] += habits[id].events * habits[id].cost;
    return work[worker] / (work[0] + work[1]);
  }

  [[nodiscard]] auto count_on(WorkerId worker, LpId first, LpId last) const {
    return std::count(owners.begin() + first, owners.begin() + last, worker);
  }

 private:
  struct Mover {
    Stage* stage;
    WorkerId self;

    void for_each_lp(const auto& visit) {
      for (LpId id = 0; id < lps; ++id) {
        if (stage->owners[id] == self)
          visit(id, stage->per_lp_[id], detail::to_stamp(stage->gvt_ + stage->habits[id].lead));
      }
    }
    void move(LpId id, WorkerId to) {
      REQUIRE(stage->owners[id] == self);
      stage->owners[id] = to;
      stage->per_lp_[id] = {};
      ++stage->moves;
    }
    void tell(WorkerId to, const Bytes& bytes) {
      ByteReader in(bytes.view());
      stage->policies_[to].heard(self, in);
    }
  };

  void play(LpId id) {
    const Habit& habit = habits[id];
    Policy& policy = policies_[owners[id]];
    auto& lp = per_lp_[id];
    for (int event = 0; event < habit.events + habit.undone; ++event) {
      ++counters_[owners[id]].executed_events;
      policy.executing(lp);
      now_ += habit.cost;
      if constexpr (std::same_as<Policy, balance::Work>) {
        policy.executed(lp);
      } else {
        policy.sent(lp, owners[habit.sends_to]);
      }
    }
    for (int event = 0; event < habit.undone; ++event) {
      ++counters_[owners[id]].undone_events;
      policy.undone(lp);
    }
  }

  Options options_;
  ModelInfo model_;
  std::deque<Setting> settings_;
  std::deque<Policy> policies_;
  std::array<Counters, 2> counters_{};
  std::vector<typename Policy::PerLp> per_lp_{lps};
  double gvt_ = 0;
  double now_ = 0;
};

}  // namespace

TEST_CASE_TEMPLATE("a balanced run is left alone, though threads lose their cores", Policy,
                   balance::Work, balance::VirtualTime, balance::Speculation) {
  Stage<Policy> stage;
  Random random(1, 0);
  stage.noise = [&] { return random.bernoulli(0.002) ? 4e-3 : random.exponential(50e-9); };
  stage.run(200);
  CHECK(stage.moves == 0);
}

TEST_CASE_TEMPLATE("busy LPs are spread in few rounds", Policy, balance::Work, balance::VirtualTime,
                   balance::Speculation) {
  Stage<Policy> stage;
  for (LpId id = 0; id < 100; ++id) stage.habits[id].events = 40;
  stage.run(60);
  CHECK(stage.share_of_work(0) == doctest::Approx(0.5).epsilon(0.03));
  CHECK(stage.move_rounds <= 3);
}

TEST_CASE_TEMPLATE("a passing burst moves nothing", Policy, balance::Work, balance::VirtualTime) {
  Stage<Policy> stage;
  stage.run(20);
  for (LpId id = 0; id < 100; ++id) stage.habits[id].events = 100;
  stage.run(1);
  for (LpId id = 0; id < 100; ++id) stage.habits[id].events = 4;
  stage.run(40);
  CHECK(stage.moves == 0);
}

TEST_CASE("only Work sees what an event costs, and it moves the costly LPs") {
  Stage<balance::Work> work;
  Stage<balance::VirtualTime> virtual_time;
  for (LpId id = 200; id < 300; ++id) work.habits[id].cost = virtual_time.habits[id].cost = 10e-6;
  work.run(60);
  virtual_time.run(60);
  CHECK(work.share_of_work(0) == doctest::Approx(0.5).epsilon(0.03));
  CHECK(work.moves < 80);
  CHECK(virtual_time.moves == 0);
  CHECK(virtual_time.clock_readings == 0);
}

TEST_CASE("Work times few of the events that are short") {
  Stage<balance::Work> stage;
  for (Habit& habit : stage.habits) habit.cost = 30e-9;
  stage.run(100);
  CHECK(stage.clock_readings > 0);
  CHECK(stage.clock_readings < 400'000 / 100);
}

TEST_CASE("one LP that is most of the load stays, and the others leave") {
  Stage<balance::Work> stage;
  stage.habits[7].events = 40'000;
  stage.run(30);
  CHECK(stage.owners[7] == 0);
  CHECK(stage.count_on(0, 0, lps) == 1);
}

TEST_CASE("VirtualTime gives LPs to a worker that is far ahead, and Work does not") {
  Stage<balance::VirtualTime> virtual_time;
  Stage<balance::Work> work;
  for (LpId id = lps / 2; id < lps; ++id) virtual_time.habits[id].lead = work.habits[id].lead = 20;
  virtual_time.run(20);
  work.run(20);
  CHECK(virtual_time.count_on(1, 0, lps / 2) > 150);
  CHECK(work.moves == 0);
}

TEST_CASE("VirtualTime moves the LPs that send to their new worker") {
  Stage<balance::VirtualTime> stage;
  for (LpId id = 0; id < lps / 2; ++id) stage.habits[id].events = 12;
  for (LpId id = 250; id < lps / 2; ++id) stage.habits[id].sends_to = lps - 1;
  stage.run(20);
  CHECK(stage.count_on(1, 250, lps / 2) > 150);
  CHECK(stage.count_on(1, 0, 250) == 0);
}

TEST_CASE("only Speculation gives LPs to a worker that is often rolled back") {
  Stage<balance::Speculation> speculation;
  Stage<balance::VirtualTime> virtual_time;
  Stage<balance::Work> work;
  for (LpId id = lps / 2; id < lps; ++id)
    speculation.habits[id].undone = virtual_time.habits[id].undone = work.habits[id].undone = 8;
  speculation.run(20);
  virtual_time.run(20);
  work.run(20);
  CHECK(speculation.count_on(1, 0, lps / 2) > 100);
  CHECK(virtual_time.moves == 0);
  CHECK(work.moves == 0);
}

TEST_CASE("the planner waits ever longer when its moves do not help") {
  detail::Planner planner;
  const std::vector<detail::Load> loads{{3, 0}, {1, 0}};
  int plans = 0;
  for (int period = 0; period < 200; ++period) plans += planner.plan(loads).empty() ? 0 : 1;
  CHECK(plans > 2);
  CHECK(plans < 12);
}
