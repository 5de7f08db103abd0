#include <doctest/doctest.h>

#include <map>

#ifdef __GLIBC__
#include <malloc.h>
#endif

#include <warpkit/runtime/budget.hpp>
#include <warpkit/transport/outbox.hpp>
#include <warpkit/transport/simulated.hpp>
#include <warpkit/transport/threads.hpp>

namespace buffers_test {

using namespace warpkit;
using detail::Outbox;
using detail::Packet;

bool send(detail::Network& network, WorkerId from, WorkerId to, std::size_t bytes) {
  Packet packet;
  packet.envelope.from = from;
  packet.envelope.to = to;
  packet.bytes.extend(bytes);
  return network.link(from).send(packet);
}

void receive_all(detail::Link& link) {
  while (link.receive() != nullptr) {
  }
}

/// 0 where the allocator does not say, as under a sanitizer.
std::size_t allocated_bytes() {
#if defined(__GLIBC__) && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 33)
  const auto info = ::mallinfo2();
  return info.uordblks + info.hblkhd;
#else
  return 0;
#endif
}

TEST_CASE("the memory of each thread does not grow with the threads, though all send to all") {
  const auto bytes_per_thread = [](std::uint32_t threads) {
    const std::size_t before = allocated_bytes();
    const auto network = transport::Threads{}.connect(threads);
    for (WorkerId to = 0; to < threads; ++to) {
      for (std::uint32_t i = 0; i < 512; ++i) {
        send(*network, (to + 1 + i % (threads - 1)) % threads, to, 128);
        receive_all(network->link(to));
      }
    }
    return (allocated_bytes() - before) / threads;
  };
  const std::size_t few = bytes_per_thread(32);
  CHECK(bytes_per_thread(256) <= few + few / 50);
}

TEST_CASE("a packet counts for every worker of the process until its receiver has read it") {
  constexpr std::size_t size = 1 << 20;
  const transport::Simulated simulated{.workers = 3, .threads = 3};
  for (const Transport& choice : {Transport(transport::Threads{}), Transport(simulated)}) {
    const auto network = choice.connect(3);
    REQUIRE(send(*network, 0, 1, size));
    REQUIRE(send(*network, 2, 1, size));
    for (WorkerId worker = 0; worker < 3; ++worker)
      CHECK(network->link(worker).process_buffer_bytes() == 2 * size);
    receive_all(network->link(1));
    CHECK(network->link(0).process_buffer_bytes() == 0);
  }
}

TEST_CASE("a queue counts the buffers that it keeps for reuse, and keeps no more than its limit") {
  constexpr std::size_t limit = 65536;
  const auto network = transport::Threads{}.connect(2);
  network->link(1).limit_spare(limit);
  const auto kept_after = [&](std::size_t size) {
    for (int i = 0; i < 64; ++i) {
      send(*network, 0, 1, size);
      receive_all(network->link(1));
    }
    return network->link(0).process_buffer_bytes();
  };
  CHECK(kept_after(limit / 16) >= limit / 8 * 7);
  CHECK(kept_after(limit / 8) <= limit / 8);
}

TEST_CASE("a buffer that its reader takes away counts no longer") {
  const auto network = transport::Threads{}.connect(2);
  REQUIRE(send(*network, 0, 1, 100000));
  const Bytes taken = std::move(network->link(1).receive()->bytes);
  receive_all(network->link(1));
  CHECK(network->link(0).process_buffer_bytes() == 0);
}

TEST_CASE("the transport's bytes press on the budget, but end no run") {
  detail::Meter meter;
  detail::Budget budget(meter, 1000, 1);
  CHECK(budget.measure(500, 500, 0) == 0);
  CHECK(budget.measure(500, 500, 300) == detail::near_budget);
  CHECK((budget.measure(500, 500, 600) & detail::over_budget) != 0);
  for (int round = 0; round < 1000; ++round) budget.judge(0);
}

TEST_CASE("an outbox keeps one lane for each destination, however many are open") {
  Outbox outbox({.workers = 1U << 30U}, 0, {});
  std::map<WorkerId, std::size_t> sent;
  for (WorkerId pass = 0; pass < 3; ++pass) {
    for (WorkerId i = 1; i <= 300; ++i) outbox.lane(48 * i).packet.bytes.extend(i);
    CHECK(outbox.size() == 300);
    outbox.flush({.everything = true}, [&](Packet& packet) {
      if (pass < 2 && packet.envelope.to / 48 % 3 == pass) return false;
      sent[packet.envelope.to] += packet.bytes.size();
      packet.clear();
      return true;
    });
    CHECK(outbox.size() == (pass < 2 ? 100 : 0));
  }
  CHECK(sent.size() == 300);
  for (const auto& [to, bytes] : sent) REQUIRE(bytes == to / 48 * 3);
}

TEST_CASE("an outbox counts what is unsent, and keeps no more than its limit for reuse") {
  Outbox outbox({.workers = 100}, 0, {});
  outbox.limit_spare(50000);
  for (WorkerId to = 1; to < 100; ++to) outbox.lane(to).packet.bytes.extend(10000);
  outbox.letter(1, detail::Topic::gvt).bytes.extend(500000);
  outbox.flush({.everything = true}, [](Packet& /*packet*/) { return false; });
  CHECK(outbox.bytes() >= 99 * 10000 + 500000);
  outbox.flush({.everything = true}, [](Packet& packet) { return packet.clear(), true; });
  CHECK(outbox.bytes() >= 40000);
  CHECK(outbox.bytes() <= 50000);
  outbox.limit_spare(0);
  CHECK(outbox.bytes() == 0);
}

}  // namespace buffers_test
