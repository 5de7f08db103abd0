#include <doctest/doctest.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <set>
#include <thread>

#include <warpkit/transport/threads.hpp>
#include <warpkit/transport/threads/network.hpp>

#include "network_traffic.hpp"

namespace {

using namespace warpkit;
using detail::Packet;
using detail::Step;

Packet packet_to(WorkerId to) {
  Packet packet;
  packet.envelope.to = to;
  detail::put(packet.bytes, 42);
  return packet;
}

TEST_CASE("threads deliver every packet intact and agree on every reduction, run after run") {
  for (const unsigned threads : {1U, 2U, 5U, 19U}) {
    CAPTURE(threads);
    const auto network = transport::Threads{}.connect(threads);
    CHECK(network->layout().workers == threads);
    traffic_test::check_traffic(*network, {});
    traffic_test::check_traffic(*network, {.rounds = 5, .burst = 50});
  }
}

TEST_CASE("a full queue refuses a packet and leaves it untouched, until the receiver catches up") {
  const auto network = transport::Threads{}.connect(2);
  Packet packet = packet_to(1);
  unsigned accepted = 0;
  for (; accepted < 1000 && network->link(0).send(packet); ++accepted) packet = packet_to(1);
  CHECK(accepted == detail::PacketQueue::slots_per_producer);
  CHECK(packet.bytes.size() == sizeof(int));
  while (network->link(1).receive() != nullptr) --accepted;
  CHECK(accepted == 0);
  CHECK(network->link(0).send(packet));
}

TEST_CASE("a sender that keeps up with the receiver cannot prolong its sweep") {
  const auto network = transport::Threads{}.connect(2);
  unsigned received = 0;
  do {
    Packet packet = packet_to(1);
    REQUIRE(network->link(0).send(packet));
  } while (network->link(1).receive() != nullptr && ++received < 1000);
  CHECK(received == detail::PacketQueue::slots_per_producer);
}

TEST_CASE("steady traffic reuses the same few buffers") {
  const auto network = transport::Threads{}.connect(2);
  Packet packet = packet_to(1);
  std::set<const std::byte*> buffers;
  for (int i = 0; i < 200; ++i) {
    REQUIRE(network->link(0).send(packet));
    while (Packet* arrived = network->link(1).receive()) buffers.insert(arrived->bytes.data());
    if (i > 20) CHECK(packet.bytes.capacity() > 0);
    detail::put(packet.bytes, i);
  }
  CHECK(buffers.size() == detail::PacketQueue::slots_per_producer + 1);
}

TEST_CASE("a parcel is let go as soon as its packet has been read") {
  const auto network = transport::Threads{}.connect(2);
  const auto parcel = std::make_shared<int>(1);
  Packet packet = packet_to(0);
  packet.parcels.push_back(parcel);
  REQUIRE(network->link(1).send(packet));
  const auto& parcels = network->link(0).receive()->parcels;
  REQUIRE(parcels.size() == 1);
  CHECK(parcels[0] == parcel);
  CHECK(network->link(0).receive() == nullptr);
  CHECK(parcel.use_count() == 1);
}

TEST_CASE("the first worker runs on the caller's thread, and its failure stops the others") {
  const auto network = transport::Threads{}.connect(3);
  std::thread::id first;
  network->drive([&](WorkerId worker) {
    if (worker != 0) return worker == 1 ? Step::idle : Step::busy;
    first = std::this_thread::get_id();
    return Step::failed;
  });
  CHECK(first == std::this_thread::get_id());
}

TEST_CASE(
    "a thread pool keeps its threads from run to run, and leaves those asleep that are not "
    "needed") {
  std::array<int, 4> runs_of_thread{};
  detail::ThreadPool pool;
  pool.reserve(4);
  for (const std::uint32_t size : {4U, 2U, 3U}) {
    pool.run(size, true, [&](std::uint32_t index) {
      thread_local int runs = 0;
      runs_of_thread[index] = ++runs;
    });
  }
  CHECK(runs_of_thread == std::array{3, 3, 2, 1});
}

TEST_CASE("the default is a thread for each core, and an absurd count is refused") {
  const auto network = transport::Threads{}.connect(0);
  CHECK(network->layout().threads == network->layout().cores);
  CHECK(network->layout().cores <= std::thread::hardware_concurrency());
  CHECK_THROWS_WITH_AS((void)transport::Threads{}.connect(1000000),
                       doctest::Contains("1000000 threads are too many"), Error);
}

TEST_CASE("the tightest CPU quota on the way up the control groups counts") {
  const auto root = std::filesystem::temp_directory_path() / detail::text("cgroup-", getpid());
  const auto write = [&](const std::string& name, const char* content) {
    std::filesystem::create_directories((root / name).parent_path());
    std::ofstream(root / name) << content;
  };
  const auto quota = [&] { return detail::core_quota(root / "self", root); };
  CHECK(quota() == detail::no_quota);

  write("self", "0::/jobs/mine\n");
  write("jobs/mine/cpu.max", "max 100000\n");
  CHECK(quota() == detail::no_quota);
  write("jobs/cpu.max", "350000 100000\n");
  CHECK(quota() == 3);

  write("self", "4:cpuset:/jobs\n1:cpu,cpuacct:/unmounted\n");
  write("cpu,cpuacct/cpu.cfs_period_us", "100000\n");
  write("cpu,cpuacct/cpu.cfs_quota_us", "-1\n");
  CHECK(quota() == detail::no_quota);
  write("cpu,cpuacct/cpu.cfs_quota_us", "50000\n");
  CHECK(quota() == 1);
  std::filesystem::remove_all(root);
}

}  // namespace
