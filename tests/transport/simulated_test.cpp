#include <doctest/doctest.h>

#include <cmath>

#include <warpkit/transport/simulated.hpp>

TEST_CASE("a simulated worker wakes for a packet that arrived during its last step") {
  using warpkit::detail::Step;
  const auto network = warpkit::transport::Simulated{.workers = 2}.connect(0);
  double charged = 0;
  network->link(1).watch(&charged);
  int polls = 0;
  network->drive([&](warpkit::WorkerId worker) {
    auto& link = network->link(worker);
    if (worker == 0) {
      warpkit::detail::Packet packet;
      packet.envelope.to = 1;
      link.send(packet);
      return Step::done;
    }
    ++polls;
    if (link.receive() != nullptr) return Step::done;
    charged = 1;
    link.charge({});
    return Step::idle;
  });
  CHECK(polls == 2);
}

TEST_CASE("a simulated worker's full inbox refuses packets until it has read them") {
  const auto network = warpkit::transport::Simulated{.workers = 3, .threads = 3}.connect(0);
  const auto send = [&] {
    warpkit::detail::Packet packet;
    packet.envelope.to = 1;
    return network->link(0).send(packet);
  };
  int taken = 0;
  while (taken < 1000 && send()) ++taken;
  CHECK(taken == 3 * 32);
  CHECK(network->link(1).receive() != nullptr);
  CHECK(send());
}

TEST_CASE("a simulated reduction takes a barrier for each level of the tree over its threads") {
  using warpkit::detail::Step;
  const auto seconds = [](std::uint32_t workers, std::uint32_t threads, std::uint32_t active) {
    const auto network = warpkit::transport::Simulated{
        .workers = workers,
        .threads = threads,
        .costs = {.barrier =
                      1}}.connect(0);
    network->set_active(active);
    for (warpkit::WorkerId worker = 0; worker < active; ++worker) network->link(worker).reduce({});
    network->drive([&](warpkit::WorkerId worker) {
      return network->link(worker).reduced() != nullptr ? Step::done : Step::idle;
    });
    return std::lround(network->link(0).now());
  };
  CHECK(seconds(8, 1, 8) == 0);
  CHECK(seconds(2, 2, 2) == 1);
  CHECK(seconds(32, 4, 32) == 1);
  CHECK(seconds(5, 5, 5) == 2);
  CHECK(seconds(17, 17, 17) == 3);
  CHECK(seconds(17, 17, 16) == 2);
  CHECK(warpkit::transport::Costs{}.barrier == 0);
}
