// What a run says of a handler that does not return. Each case is a process of its own.
#include <array>
#include <chrono>
#include <csignal>
#include <iostream>
#include <thread>

#include <doctest/doctest.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support/sanitizers.hpp"
#include "support/script.hpp"

namespace watchdog_test {

using namespace support;
using namespace warpkit;

struct End {
  std::string said;
  int signal = 0;
};

End in_child(const std::function<void()>& action) {
  std::array<int, 2> pipe{};
  REQUIRE(::pipe(pipe.data()) == 0);
  const pid_t child = ::fork();
  if (child == 0) {
    const rlimit no_core{};
    ::setrlimit(RLIMIT_CORE, &no_core);
    static_cast<void>(std::signal(SIGABRT, SIG_DFL));
    ::dup2(pipe[1], STDERR_FILENO);
    action();
    ::_exit(0);
  }
  ::close(pipe[1]);
  End end;
  for (char letter = 0; ::read(pipe[0], &letter, 1) == 1;) end.said += letter;
  ::close(pipe[0]);
  int status = 0;
  ::waitpid(child, &status, 0);
  end.signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
  return end;
}

/// LP 1 meets trouble at time 2.5.
Script troubled(const std::function<void()>& trouble) {
  return {[](Stage& stage) { stage.send(stage.id, 2.5 * stage.id, 0); },
          [=](Stage& stage, int /*value*/) {
            if (stage.id == 1) trouble();
          }};
}

TEST_CASE("a run that is stuck in a handler says where, and whether the event is speculative") {
  const Script script =
      troubled([] { std::this_thread::sleep_for(std::chrono::milliseconds(600)); });
  const std::string where = "warpkit: LP 1 (Actor) at time 2.5, handling Note, has not returned. ";
  Options options{.threads = 2, .stuck_after = 0.1};
  CHECK(mentions(in_child([&] { cast<Parallel>(script, 2, options).run(); }).said,
                 where + "The event is speculative"));
  options.speculate = false;
  CHECK(in_child([&] { cast<Parallel>(script, 2, options).run(); }).said ==
        where + "The sequential run does the same.\n");
  CHECK(in_child([&] { cast<Sequential>(script, 2, options).run(); }).said ==
        where + "The sequential run does the same.\n");
}

TEST_CASE("a simulation that rests between runs is not stuck") {
  const End end = in_child([] {
    auto simulation = cast<Parallel>(hold_model(), 8, {.threads = 2, .stuck_after = 0.2});
    simulation.run_until(1);
    std::this_thread::sleep_for(std::chrono::milliseconds(500));
  });
  CHECK(end.said.empty());
}

TEST_CASE("a crash is reported if the host asks, and then takes its course") {
  const Script script = troubled([] { std::abort(); });
  const End silent = in_child([&] { cast<Sequential>(script, 2).run(); });
  CHECK(silent.said.empty());
  const End told = in_child([&] {
    cast<Parallel>(script, 2, {.threads = 2, .speculate = false, .report_crashes = true}).run();
  });
  CHECK(told.signal == SIGABRT);
  CHECK(told.said ==
        "warpkit: LP 1 (Actor) at time 2.5, handling Note, has crashed. The sequential run does "
        "the same.\n");
}

#if !SUPPORT_THREAD_SANITIZER  // which refuses new threads after a fork
TEST_CASE("a simulation goes on in a forked process, whose threads are gone") {
  auto simulation = cast<Parallel>(hold_model(), 8, {.threads = 2});
  simulation.run_until(5);
  const End end = in_child([&] {
    ::alarm(60);
    const Parallel last = std::move(simulation);
  });
  CHECK(end.signal == 0);
  const std::string expected =
      detail::text(cast<Sequential>(hold_model(), 8).run_until(50).committed_events);
  CHECK(in_child([&] {
          ::alarm(60);
          std::cerr << simulation.run_until(50).committed_events;
        }).said == expected);
}
#endif

}  // namespace watchdog_test
