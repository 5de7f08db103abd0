#include <doctest/doctest.h>

#include <thread>
#include <vector>

#include <warpkit/transport/threads/packet_queue.hpp>

namespace packet_queue_test {

using namespace warpkit;
using detail::BufferMeter;
using detail::Packet;
using detail::PacketQueue;
using Numbers = std::vector<std::uint32_t>;

struct Fixture {
  bool push(std::uint32_t number) {
    Packet packet;
    packet.envelope.colour = number;
    return queue.push(packet, writer);
  }

  void fill(std::uint64_t position, std::uint32_t number) {
    Packet packet;
    packet.envelope.colour = number;
    queue.fill(position, packet, writer);
  }

  Numbers sweep() {
    Numbers numbers;
    while (const Packet* packet = queue.next()) numbers.push_back(packet->envelope.colour);
    return numbers;
  }

  BufferMeter meter;
  PacketQueue queue{2, meter};
  BufferMeter::Writer writer{meter};
};

TEST_CASE_FIXTURE(Fixture, "a slot that is reserved but not filled hides no later packet") {
  for (int lap = 0; lap < 40; ++lap) {
    push(1);
    const std::uint64_t gap = queue.reserve().value();
    push(3);
    REQUIRE(sweep() == Numbers{1, 3});
    push(4);
    REQUIRE(sweep() == Numbers{4});
    fill(gap, 2);
    push(5);
    REQUIRE(sweep() == Numbers{2, 5});
    REQUIRE(sweep().empty());
  }
}

TEST_CASE_FIXTURE(Fixture, "a reserved slot is not given to a producer one lap later") {
  const std::uint64_t gap = queue.reserve().value();
  std::uint32_t accepted = 0;
  while (accepted < 1000 && push(1)) accepted += static_cast<std::uint32_t>(sweep().size());
  CHECK(accepted == 2 * PacketQueue::slots_per_producer - 1);
  fill(gap, 2);
  CHECK(sweep() == Numbers{2});
  CHECK(push(3));
}

TEST_CASE_FIXTURE(Fixture, "a producer's next packet does not overtake one that a sweep skipped") {
  const std::uint64_t gap = queue.reserve().value();
  push(7);
  REQUIRE(queue.next() != nullptr);
  fill(gap, 1);
  push(2);
  CHECK(queue.next() == nullptr);
  CHECK(sweep() == Numbers{1, 2});
}

TEST_CASE("a sweep returns, in each producer's order, all that was pushed before it began") {
  constexpr std::uint32_t producers = 5;
  constexpr std::uint32_t each = 5000;
  BufferMeter meter;
  PacketQueue queue(producers, meter);
  std::vector<std::atomic<std::uint32_t>> pushed(producers);
  std::vector<std::thread> threads;
  threads.reserve(producers);
  for (WorkerId from = 0; from < producers; ++from) {
    threads.emplace_back([&, from] {
      BufferMeter::Writer writer(meter);
      Packet packet;
      for (std::uint32_t serial = 0; serial < each; pushed[from] = ++serial) {
        packet.envelope.from = from;
        detail::put(packet.bytes, serial);
        while (!queue.push(packet, writer)) std::this_thread::yield();
      }
    });
  }
  Numbers heard(producers);
  int faults = 0;
  for (Numbers due; due != Numbers(producers, each); std::this_thread::yield()) {
    due.assign(pushed.begin(), pushed.end());
    while (const Packet* packet = queue.next()) {
      ByteReader in(packet->bytes.view());
      faults += detail::get<std::uint32_t>(in) == heard[packet->envelope.from]++ ? 0 : 1;
    }
    for (WorkerId from = 0; from < producers; ++from) faults += heard[from] >= due[from] ? 0 : 1;
  }
  for (std::thread& thread : threads) thread.join();
  CHECK(faults == 0);
}

}  // namespace packet_queue_test
