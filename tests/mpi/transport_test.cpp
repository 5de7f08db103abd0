#include <doctest/doctest.h>

#include <warpkit/transport/mpi.hpp>

#include "../transport/network_traffic.hpp"

namespace {

using namespace warpkit;
using detail::Communicator;
using detail::Packet;
using detail::Step;
using traffic_test::check_traffic;

Bytes bytes_of_rank(std::uint32_t rank) {
  Bytes bytes;
  for (std::uint32_t i = 0; i < (rank + 2) % 3 * 20000; ++i) detail::put(bytes, i + rank);
  return bytes;
}

void check_exchanged(std::span<const Bytes> all, std::uint32_t ranks) {
  REQUIRE(all.size() == ranks);
  for (std::uint32_t rank = 0; rank < ranks; ++rank) {
    CHECK(std::ranges::equal(all[rank].view(), bytes_of_rank(rank).view()));
  }
}

TEST_CASE("ranks deliver every packet intact and agree on every reduction, run after run") {
  for (const unsigned threads : {1U, 2U, 5U}) {
    CAPTURE(threads);
    const auto network = transport::Mpi{}.connect(threads);
    check_traffic(*network, {.rounds = 40});
    check_traffic(*network, {.rounds = 2, .burst = 300});
  }
}

TEST_CASE("packets of every size arrive whole, on either side of where they are cut") {
  std::vector<std::size_t> sizes{300000};
  constexpr std::size_t trailer = sizeof(Envelope) + sizeof(std::int32_t);
  for (const std::size_t cut : {3968U, 2 * 3968U, 8 * 3968U, 65536U}) {
    sizes.insert(sizes.end(), {cut - trailer - 1, cut - trailer, cut - trailer + 1});
  }
  check_traffic(*transport::Mpi{}.connect(1), {.rounds = 1, .burst = 13, .sizes = sizes});
}

TEST_CASE("a sender is refused while its receiver does not read, and resumes when it does") {
  const auto network = transport::Mpi{}.connect(1);
  if (network->layout().ranks == 1) return;
  const WorkerId self = network->layout().first();
  detail::Link& link = network->link(self);
  constexpr int total = 500;
  int moved = 0;
  int refusals = 0;
  bool open = false;
  bool reading = false;
  network->drive([&](WorkerId /*worker*/) {
    if (self == 0 && moved < total) {
      Packet packet;
      packet.envelope.to = 1;
      ++(link.send(packet) ? moved : refusals);
    }
    if (!open && (self != 0 || refusals == 200 || moved == total)) {
      CHECK(moved <=
            detail::Gateway::credits_per_thread + int{detail::PacketQueue::slots_per_producer});
      link.reduce({});
      open = true;
    }
    reading = reading || (open && link.reduced() != nullptr);
    while (reading && link.receive() != nullptr) ++moved;
    return reading && (self > 1 || moved == total) ? Step::done : Step::idle;
  });
  CHECK(moved == (self > 1 ? 0 : total));
}

TEST_CASE("packets between ranks count as the transport's bytes only until they are read") {
  const auto network = transport::Mpi{}.connect(2);
  detail::Link& link = network->link(network->layout().first());
  link.limit_spare(0);
  check_traffic(*network, {.rounds = 2, .burst = 100, .sizes = {5000}});
  CHECK(link.process_buffer_bytes() == 0);
  link.limit_spare(detail::most_spare_bytes);
  check_traffic(*network, {.rounds = 2, .burst = 100, .sizes = {5000}});
  CHECK(link.process_buffer_bytes() > 0);
}

TEST_CASE("a step that fails anywhere ends the run everywhere, with traffic in flight") {
  for (const unsigned threads : {1U, 2U}) {
    for (const int patience : {0, 30}) {
      const auto network = transport::Mpi{}.connect(threads);
      const Layout layout = network->layout();
      auto all =
          traffic_test::talkers(*network, {.rounds = 1000000, .burst = 40, .sizes = {10, 40000}});
      int steps = 0;
      network->drive([&](WorkerId worker) {
        if (worker == layout.workers - 1 && steps++ == patience) return Step::failed;
        return all[worker - layout.first()].step();
      });
      check_exchanged(network->exchange(bytes_of_rank(layout.rank)), layout.ranks);
    }
  }
}

TEST_CASE("a failure reaches ranks that make no calls, and ranks that are done or fail too") {
  for (const Step others : {Step::busy, Step::done, Step::failed}) {
    const auto network = transport::Mpi{}.connect(1);
    network->drive([&](WorkerId worker) { return worker == 0 ? Step::failed : others; });
    CHECK(network->exchange({}).size() == network->layout().ranks);
  }
}

TEST_CASE("bytes are exchanged in as many rounds as their size needs") {
  const Communicator world = Communicator::duplicate(MPI_COMM_WORLD);
  check_exchanged(world.exchange(bytes_of_rank(world.rank()), 70001), world.size());
}

TEST_CASE("what throws on one rank is thrown on all") {
  const Communicator world = Communicator::duplicate(MPI_COMM_WORLD);
  const auto last_fails = [&] {
    if (world.rank() == world.size() - 1) throw std::runtime_error("no luck");
  };
  const std::string expected = detail::text("rank ", world.size() - 1, ": no luck");
  CHECK_THROWS_WITH_AS(world.together(last_fails), expected.c_str(), Error);
}

TEST_CASE("networks live side by side, and leave the host's messages alone") {
  const transport::MpiSession session;
  int received = 0;
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Irecv(&received, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &request);
  MPI_Comm half = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, session.rank() % 2, 0, &half);
  const auto whole = transport::Mpi{}.connect(1);
  const auto part = transport::Mpi{half}.connect(2);
  MPI_Comm_free(&half);
  CHECK(static_cast<int>(part->layout().rank) == session.rank() / 2);
  for (detail::Network* network : {whole.get(), part.get(), whole.get()})
    check_traffic(*network, {.rounds = 4});

  const int sent = 5;
  MPI_Send(&sent, 1, MPI_INT, session.rank(), 0, MPI_COMM_WORLD);
  MPI_Wait(&request, MPI_STATUS_IGNORE);
  CHECK(received == sent);
}

TEST_CASE("by default ranks take equal thread counts that fit their cores") {
  const Communicator world = Communicator::duplicate(MPI_COMM_WORLD);
  const Layout layout = transport::Mpi{}.connect(0)->layout();
  CHECK(layout.rank == world.rank());
  CHECK(layout.ranks_on_node == world.node().size());
  CHECK(layout.threads == world.least(layout.cores));
  CHECK(layout.workers == layout.threads * world.size());
  CHECK(layout.threads * layout.ranks_on_node <=
        std::max(std::thread::hardware_concurrency(), layout.ranks_on_node));
}

TEST_CASE("ranks that disagree on the thread count all say so") {
  const transport::MpiSession session;
  if (session.ranks() == 1) return;
  CHECK_THROWS_WITH_AS((void)transport::Mpi{}.connect(session.rank() == 1 ? 3 : 2),
                       doctest::Contains("one asks for 2 and another for 3"), Error);
}

TEST_CASE("a null communicator is refused") {
  CHECK_THROWS_WITH_AS((void)transport::Mpi{MPI_COMM_NULL}.connect(1),
                       doctest::Contains("MPI_COMM_NULL"), Error);
}

}  // namespace
