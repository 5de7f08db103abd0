#ifdef WARPKIT_HAS_METIS

#include <atomic>
#include <csignal>
#include <cstdlib>
#include <thread>

#include <doctest/doctest.h>

#include <warpkit/adapters/metis.hpp>

namespace {
namespace guest {

std::vector<warpkit::WorkerId> partition() {
  warpkit::placement::Graph graph;
  for (warpkit::LpId id = 0; id < 500; ++id) {
    graph.add(id, (id + 1) % 500);
    graph.add(id, id * 7 % 500);
  }
  const warpkit::Placement placement = warpkit::placement::metis(graph);
  std::vector<warpkit::WorkerId> workers(500);
  for (warpkit::LpId id = 0; id < 500; ++id)
    workers[id] = static_cast<warpkit::WorkerId>(placement(id, 4));
  return workers;
}

std::atomic<int> caught = 0;

/// The host's handler, for the length of a test.
class Handler {
 public:
  explicit Handler(int number) : number_(number) {
    struct sigaction action {};
    action.sa_sigaction = [](int, siginfo_t*, void*) { ++caught; };
    action.sa_flags = SA_SIGINFO | SA_RESTART;
    sigaddset(&action.sa_mask, SIGUSR1);
    ::sigaction(number, &action, &earlier_);
    ::sigaction(number, nullptr, &installed_);
  }
  Handler(const Handler&) = delete;
  Handler& operator=(const Handler&) = delete;
  ~Handler() { ::sigaction(number_, &earlier_, nullptr); }

  [[nodiscard]] bool untouched() const {
    struct sigaction now {};
    ::sigaction(number_, nullptr, &now);
    return now.sa_sigaction == installed_.sa_sigaction && now.sa_flags == installed_.sa_flags &&
           sigismember(&now.sa_mask, SIGUSR1) == 1;
  }

 private:
  int number_;
  struct sigaction earlier_ {};
  struct sigaction installed_ {};
};

TEST_CASE("METIS leaves the host's handlers and rand() as they were, from two threads too") {
  const Handler on_term(SIGTERM);
  const Handler on_abort(SIGABRT);
  std::srand(42);
  const std::array expected{std::rand(), std::rand()};
  std::srand(42);
  CHECK(std::rand() == expected[0]);
  const auto alone = partition();
  const auto work = [&] {
    for (int round = 0; round < 5; ++round) CHECK(partition() == alone);
  };
  std::thread other(work);
  work();
  other.join();
  CHECK(std::rand() == expected[1]);
  CHECK(on_term.untouched());
  CHECK(on_abort.untouched());
}

TEST_CASE("a SIGTERM during a call of METIS reaches the host's handler after it") {
  const Handler on_term(SIGTERM);
  caught = 0;
  {
    const warpkit::detail::HostStateKeeper keeper;
    CHECK(std::raise(SIGTERM) == 0);
    CHECK(caught == 0);
  }
  CHECK(caught == 1);
}

}  // namespace guest
}  // namespace

#endif
