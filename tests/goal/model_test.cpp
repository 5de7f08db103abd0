// The LogGOPS model, the networks, and the critical path.
#include <numeric>

#include <doctest/doctest.h>

#include "goal/critical_path.hpp"
#include "support.hpp"

namespace goal_test {

const warpkit::Options spread{.transport =
                                  warpkit::transport::Simulated{.workers = 3, .hostile = true}};
constexpr LogGops odd_costs{.L = 2503, .o = 337, .g = 911, .G = 3, .O = 1, .S = 1000};

std::string lone_message(std::uint32_t ranks, std::uint32_t to, int bytes, int late_by = 0) {
  std::string text =
      example::text("num_ranks ", ranks, "\nrank 0 { send ", bytes, "b to ", to, " }\n");
  for (std::uint32_t rank = 1; rank < ranks; ++rank) {
    const std::string work =
        example::text("a: calc ", late_by, " cpu 1\nb: recv 1b from 0 cpu 1\nb requires a");
    text += example::text("rank ", rank, " { ", rank == to ? work : "", " }\n");
  }
  return text;
}

TEST_CASE(
    "a lone message takes 2o + L + nG, and a large one holds its sender until it is matched") {
  CHECK(finish_times(PlainModel{application(lone_message(2, 1, 101))}) == Times{1500, 6100});
  CHECK(finish_times(PlainModel{application(lone_message(2, 1, 0))}) == Times{1500, 5494});
  CHECK(finish_times(PlainModel{application(lone_message(2, 1, 101), {.S = 100})})[0] == 4000);
  CHECK(finish_times(PlainModel{application(lone_message(2, 1, 101, 9999), {.S = 100})})[0] ==
        9999);
  CHECK(finish_times(PlainModel{application(lone_message(2, 1, 101, 9999), {.S = 101})})[0] ==
        1500);
}

TEST_CASE("a wildcard takes the oldest unexpected message") {
  const auto second_takes = [](const char* source) {
    auto simulation = simulation_of(PlainModel{application(example::text(
        "num_ranks 3\nrank 2 { send 1b to 0 tag 4 }\n",
        "rank 1 { a: calc 9\nb: send 1b to 0 tag 5\nb requires a }\n",
        "rank 0 { a: calc 9000 cpu 1\nb: recv 1b from -1 tag -1 cpu 1\nb requires a\n",
        "c: recv 1b from ", source, " tag -1\nc requires b }"))});
    simulation.run();
    return simulation.gather(&PlainModel::Host::posted)[0].empty();
  };
  CHECK(second_takes("1"));
  CHECK(!second_takes("2"));
}

TEST_CASE("random schedules end as under one global queue, on every layout") {
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    CAPTURE(seed);
    const Application given = application(random_schedule(seed, 6, true), odd_costs);
    const Times expected = Reference(given).run();
    CHECK(finish_times(PlainModel{given}) == expected);
    auto simulation = simulation_of(PlainModel{given}, spread);
    CHECK(simulation.run().remote_events > 0);
    CHECK(simulation.gather(&PlainModel::Host::finish_time) == expected);
  }
}

TEST_CASE("the critical path runs from 0 to the makespan without a gap") {
  for (std::uint64_t seed = 0; seed < 8; ++seed) {
    Application given = application(random_schedule(seed, 5, false), odd_costs);
    given.keeps_steps = true;
    auto simulation = simulation_of(PlainModel{given});
    simulation.run();
    Nanoseconds reached = 0;
    for (const Segment& each :
         CriticalPath::of(simulation.gather(&PlainModel::Host::steps), odd_costs.o))
      CHECK(each.start == std::exchange(reached, each.end));
    CHECK(reached == std::ranges::max(simulation.gather(&PlainModel::Host::finish_time)));
  }
}

TEST_CASE("the collectives match every message, and the trees take their logarithm") {
  for (int kind = 0; kind <= static_cast<int>(Collective::alltoall); ++kind) {
    for (const std::uint32_t ranks : {1U, 6U}) {
      auto simulation = simulation_of(PlainModel{
          application(Generator::text({static_cast<Collective>(kind), ranks, 70'000, 2, 5}))});
      simulation.run();
      CHECK(simulation.reduce(std::size_t{0}, [](const PlainModel::Host& rank) {
        return rank.posted.size() + rank.unexpected.size() + rank.joining.size();
      }) == 0);
    }
  }
  for (const Collective kind :
       {Collective::barrier, Collective::broadcast, Collective::reduce, Collective::allreduce}) {
    const LogGops latency_only{.L = 1000, .o = 0, .g = 0, .G = 0};
    CHECK(std::ranges::max(finish_times(
              PlainModel{application(Generator::text({kind, 16}), latency_only)})) == 4000);
  }
}

TEST_CASE("on an idle network with matching parameters, a lone message takes the formula's time") {
  const auto [ranks, furthest] = std::pair(64U, 2U + 2 * 4 + 2 * 16);
  const Application given = application(lone_message(ranks, furthest, 10'001), {.L = 2400});
  for (const Carrier carrier : {Carrier::torus, Carrier::fattree}) {
    for (const bool contention : {true, false})
      CHECK(finish_times(NetworkModel{given, {carrier, contention}}) ==
            finish_times(PlainModel{given}));
  }
}

TEST_CASE("every shape is wired both ways, and no route is longer than its diameter") {
  for (const Carrier carrier : {Carrier::torus, Carrier::dragonfly, Carrier::fattree}) {
    const Network network = NetworkModel{
        application(lone_message(50, 1, 1)),
        {.carrier = carrier,
         .arity = 3}}.make_network();
    const auto check = [&](const auto& shape) {
      std::uint32_t longest = 0;
      for (std::uint32_t pair = 0; pair < 50 * 50; ++pair)
        longest = std::max(longest, network.hops(pair / 50, pair % 50));
      CHECK(longest == shape.diameter());
      for (std::uint32_t rank = 0; rank < 50; ++rank) {
        const Socket socket = shape.attachment(rank);
        CHECK(shape.behind(socket.node, socket.port).node == rank);
        const Port out = carrier == Carrier::fattree ? 4 : 5;
        const Socket there = shape.behind(socket.node, out);
        CHECK(shape.behind(there.node, there.port).node == socket.node);
        CHECK(shape.behind(there.node, there.port).port == out);
      }
    };
    std::visit(check, network.shape);
  }
}

TEST_CASE("a flooded network with one buffer delivers everything, alike on every layout") {
  const Application given =
      application(Generator::text({Collective::alltoall, 16, 2000}), {.o = 1, .g = 1});
  for (const Carrier carrier : {Carrier::torus, Carrier::dragonfly, Carrier::fattree}) {
    for (const bool adaptive : {false, true}) {
      const NetworkModel model{
          given,
          {.carrier = carrier, .adaptive = adaptive, .dimensions = 1, .arity = 2, .buffers = 1}};
      auto simulation = simulation_of(model);
      simulation.run();
      CHECK(simulation.reduce(std::size_t{0}, [](const NetworkModel::Host& rank) {
        return rank.posted.size();
      }) == 0);
      if (adaptive && carrier == Carrier::dragonfly)
        CHECK(finish_times(model, spread) == simulation.gather(&NetworkModel::Host::finish_time));
    }
  }
}

TEST_CASE("contention slows messages that share a link, and adaptive routing wins some back") {
  // Each is a set of senders whose fixed routes meet, and who have others.
  const std::vector<std::pair<Carrier, std::map<std::uint32_t, std::uint32_t>>> crowds{
      {Carrier::torus, {{0, 10}, {1, 18}}},
      {Carrier::dragonfly, {{0, 8}, {1, 9}, {2, 10}, {3, 11}, {4, 12}, {5, 13}}},
      {Carrier::fattree, {{0, 8}, {1, 12}, {2, 16}, {3, 20}}}};
  for (const auto& [carrier, pairs] : crowds) {
    std::string text = "num_ranks 64\n";
    for (std::uint32_t rank = 0; rank < 64; ++rank) {
      text += example::text(
          "rank ", rank, " { ",
          pairs.contains(rank) ? example::text("send 60000b to ", pairs.at(rank)) : "", " }\n");
    }
    const auto makespan = [&, kind = carrier](bool contention, bool adaptive) {
      return std::ranges::max(
          finish_times(NetworkModel{application(text), {kind, contention, adaptive, 2, 4}}));
    };
    const int shape = static_cast<int>(carrier);
    CAPTURE(shape);
    CHECK(makespan(true, false) > makespan(false, false) * 3 / 2);
    CHECK(makespan(true, true) < makespan(true, false) * 4 / 5);
  }
}

}  // namespace goal_test
