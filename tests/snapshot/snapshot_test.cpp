#include <csignal>
#include <filesystem>
#include <fstream>

#include <doctest/doctest.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include <warpkit/conformance/trial.hpp>
#include <warpkit/snapshot.hpp>
#include <warpkit/snapshot/file.hpp>

#include "folder.hpp"
#include "support/fuzz_serializers.hpp"
#include "support/script.hpp"

namespace fuzz = warpkit::detail::fuzz;
using Node = fuzz::Node<>;

namespace {

struct Evolving {
  using Events = warpkit::Events<int>;
  static inline int fields = 0;
  std::string owned;
  void handle(const int& /*event*/, auto& /*lp*/) {}
};

}  // namespace

template <>
struct warpkit::Serializer<Evolving> {
  static void save(Bytes& out, const Evolving& /*lp*/) {
    for (int i = 0; i < Evolving::fields; ++i) detail::put(out, i);
  }
  static Evolving load(ByteReader& in) {
    for (int i = 0; i < Evolving::fields; ++i) detail::get<int>(in);
    return {};
  }
};

namespace {

using namespace warpkit;
using scratch::Folder;
using scratch::read;
using scratch::write;
using support::error_of;
using support::mentions;
using Alone = Simulation<Node, sync::Sequential>;
using Many = Simulation<Node>;

constexpr fuzz::Shape small{.lps = 5, .energy = 3, .remote = 0.6, .ties = 0.5};
std::ostringstream ignored;

template <class Simulation>
Simulation make(const fuzz::Shape& shape = small, Options options = {}) {
  if (options.output == nullptr) options.output = &ignored;
  Simulation simulation(options);
  simulation.share(shape);
  simulation.template add<Node>(shape.lps);
  return simulation;
}

std::string refusal(const std::string& path) {
  return error_of([&] {
    auto simulation = make<Alone>();
    resume(simulation, path);
  });
}

TEST_CASE("a snapshot resumes on any layout as if the run had never been broken") {
  const Folder folder;
  for (std::uint64_t seed = 1; seed <= 60; ++seed) {
    CAPTURE(seed);
    fuzz::Trial trial = fuzz::make_trial(seed, false, seed % 5 == 0);
    trial.ends = {trial.ends[0], 12};
    std::ostringstream output;
    trial.options.output = &output;
    auto first = make<Many>(trial.shape, trial.options);
    first.run_until(trial.ends[0]);
    save(first, folder.file);

    Options elsewhere = fuzz::make_trial(seed + 1000, false, false).options;
    elsewhere.output = &output;
    const auto finish = [&](auto second) {
      resume(second, folder.file);
      CHECK(second.now() == first.now());
      const Summary summary = second.run_until(12);
      const fuzz::Transcript expected = fuzz::expected(trial);
      CHECK((second.template gather<Node>(&Node::history) == expected.histories));
      CHECK(output.str() == expected.output);
      CHECK(expected.endings.ends_with(
          detail::text(summary.time, " after ", summary.committed_events, '\n')));
    };
    seed % 2 == 0 ? finish(make<Alone>(trial.shape, elsewhere))
                  : finish(make<Many>(trial.shape, elsewhere));
  }
}

TEST_CASE("the fixture of format version 1 opens, whole") {
  auto resumed = make<Alone>();
  resume(resumed, WARPKIT_SOURCE_DIR "/tests/snapshot/version1.snapshot");
  CHECK(resumed.now() == 4);
  auto unbroken = make<Alone>();
  CHECK(resumed.run_until(20).committed_events == unbroken.run_until(20).committed_events);
  CHECK((resumed.gather<Node>(&Node::history) == unbroken.gather<Node>(&Node::history)));
}

TEST_CASE("run_saving saves at intervals, and when a wall-clock limit ends the run") {
  const Folder folder;
  const auto saved_time = [&] {
    auto reader = make<Alone>();
    resume(reader, folder.file);
    return reader.now();
  };
  std::vector<double> seen;
  const support::Script ticks{
      [](support::Stage& stage) { stage.send(0, 2.5, 0); },
      [&](support::Stage& stage, int) {
        stage.send(0, 2, 0);
        stage.on_commit(
            [&] { seen.push_back(static_cast<double>(std::filesystem::remove(folder.file))); });
      }};
  auto ticking = support::cast<support::Sequential>(ticks, 1);
  run_saving(ticking, 9, 4, folder.file);
  CHECK(seen == std::vector<double>{0, 1, 0, 1});

  auto simulation = make<Many>(small, {.threads = 2, .wall_limit = 0.01});
  CHECK(run_saving(simulation, 1e9, 1, folder.file).stop_reason == StopReason::wall_limit);
  CHECK(saved_time() == simulation.now());
  CHECK(mentions(error_of([&] { run_saving(simulation, 1e9, 1, folder.path / "no" / "such"); }),
                 "No such file"));
}

TEST_CASE("run_saving can be interrupted in an empty stretch, and never moves time back") {
  const Folder folder;
  const support::Script late{[](support::Stage& stage) { stage.send(0, 1e9, 0); }, {}};
  const std::atomic<bool> interrupt = true;
  auto interrupted = support::cast<support::Sequential>(late, 1, {.interrupt = &interrupt});
  CHECK(run_saving(interrupted, 2e9, 1, folder.file).stop_reason == StopReason::interrupted);
  auto spent = support::cast<support::Sequential>(late, 1);
  spent.run_until(2e9);
  CHECK(run_saving(spent, std::numeric_limits<double>::infinity(), 10, folder.file).time == 2e9);
}

TEST_CASE("a resumed run carries its output file on from the snapshot") {
  const Folder folder;
  Output file;
  const support::Script ticks{[](support::Stage& stage) { stage.send(0, 1, 0); },
                              [&](support::Stage& stage, int) {
                                stage.send(0, 1, 0);
                                stage.write(file, detail::text(stage.now));
                              }};
  const auto start = [&] {
    auto simulation = support::cast<support::Sequential>(ticks, 1);
    file = simulation.open(folder.path / "out");
    return simulation;
  };
  auto first = start();
  run_saving(first, 4, 0, folder.file);
  first.run_until(9);
  const auto carry_on = [&] {
    auto second = support::cast<support::Sequential>(ticks, 1);
    resume(second, folder.file);
    file = second.open(folder.path / "out");
    second.run_until(6);
  };
  carry_on();
  CHECK(read(folder.path / "out") == "12345");
  for (const auto* other : {"something else", "12"}) {
    write(folder.path / "out", other);
    CHECK(mentions(error_of(carry_on), "does not begin with what was written up to the snapshot"));
    CHECK(read(folder.path / "out") == other);
  }
  std::filesystem::remove(folder.path / "out");
  carry_on();
  CHECK(read(folder.path / "out") == "45");
}

TEST_CASE("a truncated, corrupt, foreign or newer snapshot is refused with the cause") {
  const Folder folder;
  const std::string whole = read(WARPKIT_SOURCE_DIR "/tests/snapshot/version1.snapshot");
  const auto refusal_of = [&](const std::string& bytes) {
    write(folder.file, bytes);
    return refusal(folder.file);
  };
  for (std::size_t size = 1; size < whole.size(); size += 7)
    CHECK(mentions(refusal_of(whole.substr(0, size)), "truncated"));
  for (std::size_t at = 0; at < whole.size(); at += 3) {
    std::string damaged = whole;
    damaged[at] ^= 0x40;
    CHECK(mentions(refusal_of(damaged), "cannot resume from"));
  }
  CHECK(mentions(refusal_of(""), "empty"));
  CHECK(mentions(refusal_of("a shopping list"), "not a warpkit snapshot"));
  CHECK(mentions(refusal_of(whole + "x"), "data after its end"));
  CHECK(mentions(refusal_of(std::string(whole).replace(8, 1, "\3")), "version 3, which is newer"));
  CHECK(mentions(refusal(folder.path / "absent"), "No such file"));
  CHECK(mentions(refusal(folder.path), "not a regular file"));

  write(folder.file, whole);
  auto larger = make<Alone>({.lps = 6});
  CHECK(mentions(error_of([&] { resume(larger, folder.file); }),
                 R"(another model: it has "5 Node", but this one has "6 Node")"));
  CHECK(larger.run_until(3).committed_events > 0);
  auto other = support::cast<support::Sequential>({}, 5);
  CHECK(mentions(error_of([&] { resume(other, folder.file); }), "another model"));
}

TEST_CASE("a serializer that has changed since the snapshot is named as the likely cause") {
  const Folder folder;
  const auto fresh = [] {
    Simulation<Evolving, sync::Sequential> simulation;
    simulation.add<Evolving>(1);
    return simulation;
  };
  Evolving::fields = 2;
  auto first = fresh();
  save(first, folder.file);
  for (const int fields : {1, 3}) {
    Evolving::fields = fields;
    auto second = fresh();
    CHECK(mentions(error_of([&] { resume(second, folder.file); }), "Has its `serialize` changed?"));
  }
}

TEST_CASE("the reader survives mutations that carry valid checksums") {
  namespace snapshot = detail::snapshot;
  const Folder folder;
  const std::string format2 = folder.path / "format2";
  auto simulation = make<Alone>();
  run_saving(simulation, 4, 0, format2);
  int refused = 0;
  for (std::uint64_t seed = 0; seed < 600; ++seed) {
    Random random(seed);
    const std::string path =
        seed % 4 < 2 ? WARPKIT_SOURCE_DIR "/tests/snapshot/version1.snapshot" : format2;
    snapshot::FileReader original(path);
    std::string bytes = read(path).substr(0, 12);
    for (std::uint64_t number = 0; number < 3; ++number) {
      auto [kind, reader] = original.next();
      Bytes content;
      content.append(reader.take(reader.size()));
      for (int i = number == seed % 2 ? random.integer(1, 4) : 0; i > 0; --i) {
        content.data()[random.integer(content.size())] =
            static_cast<std::byte>(random.bernoulli(0.3) ? 255 : random());
      }
      Bytes block;
      detail::put(block, kind);
      detail::put(block, snapshot::checksum(number, kind, content.view()));
      detail::put(block, content.size());
      block.append(content.view());
      bytes.append(reinterpret_cast<const char*>(block.data()), block.size());
    }
    write(folder.file, bytes);
    refused += refusal(folder.file) == "no error" ? 0 : 1;
  }
  CHECK(refused > 150);
  CHECK(refused < 600);
}

TEST_CASE("a full disk or a kill while saving leaves the previous snapshot whole") {
  const Folder folder;
  auto simulation = make<Alone>();
  run_saving(simulation, 4, 0, folder.file);
  const std::string before = read(folder.file);
  simulation.run_until(30);
  for (const bool killed : {false, true}) {
    const pid_t child = ::fork();
    if (child == 0) {
      // Writing past this limit fails, or raises a signal, which here kills the writer outright.
      const rlimit limit{500, 500};
      ::setrlimit(RLIMIT_FSIZE, &limit);
      static_cast<void>(
          std::signal(SIGXFSZ, killed ? +[](int) { ::kill(::getpid(), SIGKILL); } : SIG_IGN));
      ::_exit(mentions(error_of([&] { save(simulation, folder.file); }), "cannot save to") ? 0 : 1);
    }
    int status = 0;
    ::waitpid(child, &status, 0);
    CHECK(status == (killed ? SIGKILL : 0));
    CHECK(read(folder.file) == before);
    CHECK(folder.entries() == (killed ? 2 : 1));
  }
  save(simulation, folder.file);
  CHECK(refusal(folder.file) == "no error");
  CHECK(folder.entries() == 1);
}

}  // namespace
