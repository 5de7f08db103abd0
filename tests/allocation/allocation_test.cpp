// Replaces the global allocation functions, to count their calls and to make them fail.
#include <atomic>
#include <cstdlib>
#include <new>

#include <doctest/doctest.h>

#include "support/sanitizers.hpp"

#if !SUPPORT_THREAD_SANITIZER  // which defines these functions itself

#include "phold/phold.hpp"

namespace {

std::atomic<std::int64_t> allocations = 0;
std::atomic<std::int64_t> live = 0;
std::atomic<std::int64_t> failing = -1;  ///< the number of the first allocation that fails
constexpr std::int64_t streak = 2;  ///< so many fail in a row, since a pool tries a second time

void* allocate(std::size_t bytes, std::size_t alignment) {
  void* block = nullptr;
  const std::int64_t number = allocations++;
  if ((failing >= 0 && number >= failing && number < failing + streak) ||
      ::posix_memalign(&block, std::max(alignment, sizeof(void*)), bytes + 1) != 0) {
    throw std::bad_alloc();
  }
  ++live;
  return block;
}

void release(void* block) {
  if (block != nullptr) --live;
  std::free(block);  // NOLINT(cppcoreguidelines-no-malloc)
}

}  // namespace

void* operator new(std::size_t bytes) { return allocate(bytes, 16); }
void* operator new(std::size_t bytes, std::align_val_t to) {
  return allocate(bytes, static_cast<std::size_t>(to));
}
void* operator new(std::size_t bytes, std::align_val_t to, const std::nothrow_t& /*tag*/) noexcept {
  try {
    return operator new(bytes, to);
  } catch (const std::bad_alloc&) {
    return nullptr;
  }
}
void* operator new(std::size_t bytes, const std::nothrow_t& /*tag*/) noexcept {
  ++live;
  return std::malloc(bytes + 1);  // NOLINT(cppcoreguidelines-no-malloc)
}
void operator delete(void* block) noexcept { release(block); }
void operator delete(void* block, std::size_t /*bytes*/) noexcept { release(block); }
void operator delete(void* block, std::align_val_t /*to*/) noexcept { release(block); }
void operator delete(void* block, std::size_t /*bytes*/, std::align_val_t /*to*/) noexcept {
  release(block);
}

namespace {

using namespace warpkit;

template <class... Policies>
auto phold_with(std::uint32_t lps) {
  Simulation<phold::Model::Lps, Policies...> simulation({.threads = 2});
  phold::Model model;
  model.parameters = {.lps = lps, .events_per_lp = 1};
  model.build(simulation);
  return simulation;
}

/// How many more allocations a run of 100,000 events makes than an empty one. On threads, any
/// unusually long delay can raise a buffer's high-water mark, so the quietest of several runs
/// counts.
template <class... Policies>
std::int64_t steady_allocations(std::int64_t enough) {
  auto simulation = phold_with<Policies...>(1000);
  std::int64_t fewest = std::numeric_limits<std::int64_t>::max();
  for (int run = 0; run < 40 && fewest > enough; ++run) {
    const std::int64_t start = allocations;
    simulation.run_until(simulation.now() + 100);
    const std::int64_t middle = allocations;
    simulation.run_until(simulation.now());
    fewest = std::min(fewest, (middle - start) - (allocations - middle));
  }
  return fewest;
}

TEST_CASE("the steady state does not allocate") {
  CHECK(steady_allocations<sync::Sequential>(0) <= 0);
  CHECK(steady_allocations<>(4) <= 4);  // each round of emptying the network at the end makes one
}

TEST_CASE("whichever allocation fails, the run ends with that cause and leaks nothing") {
  int failures = 0;
  for (std::int64_t nth = 0; nth < 400; ++nth) {
    const std::int64_t before = live;
    bool named = true;
    failing = allocations + nth;
    try {
      phold_with<>(64).run_until(10);
    } catch (const std::exception& error) {
      failing = -1;
      named = std::string_view(error.what()).find("bad_alloc") != std::string_view::npos;
      ++failures;
    }
    failing = -1;
    const std::int64_t after = live;
    CAPTURE(nth);
    CHECK(named);
    CHECK(after == before);
  }
  CHECK(failures > 50);
}

/// Sends a burst, and carries on whatever a send throws.
struct Careless {
  using Events = warpkit::Events<int>;
  static constexpr int burst = 3000;

  void handle(const int& left, auto& lp) {
    for (int i = 0; i < left; ++i) {
      try {
        lp.send(lp.id(), 1 + i, 0);
      } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): the fault under test
      }
    }
  }
};

TEST_CASE("an allocation that fails loses no event unnoticed, though the model catches it") {
  int refused = 0;
  int ended = 0;
  for (std::int64_t nth = 0; nth < 40; ++nth) {
    Simulation<Careless, sync::Sequential> simulation;
    simulation.add<Careless>(1);
    simulation.run_until(0);
    failing = allocations + nth;
    std::uint64_t injected = 0;
    for (int i = 0; i < Careless::burst; ++i) {
      try {
        simulation.inject(0, 1, injected == 0 ? Careless::burst : 0);
        ++injected;
      } catch (const std::bad_alloc&) {
        ++refused;
      }
    }
    try {
      const std::uint64_t committed = simulation.run().committed_events;
      failing = -1;
      CHECK(committed == injected + Careless::burst);
    } catch (const std::exception&) {
      ++ended;
    }
    failing = -1;
  }
  CHECK(refused > 0);
  CHECK(ended > 0);
}

}  // namespace

#endif
