// A hook is optional, so one that the engine stopped calling would break a user's policy silently.
// As with names_test.cpp, a release may add to this file and change nothing.
#include <set>
#include <string>
#include <variant>

#include <doctest/doctest.h>

#include <warpkit/warpkit.hpp>

namespace hooks {
namespace {

using namespace warpkit;
using Names = std::set<std::string>;

Names called;  // the simulated transport has one thread

struct Hop {};

struct Hopper {
  using Events = warpkit::Events<Hop>;
  int hops = 0;

  void start(auto& lp) { lp.send(lp.id(), 1.0, Hop{}); }
  void handle(const Hop& hop, auto& lp) {
    ++hops;
    lp.send(lp.random().integer(lp.count()), lp.random().exponential(), hop);
  }
};

struct Copies {
  static constexpr Axis axis = Axis::checkpoint;
  static constexpr std::string_view name = "Copies";

  template <class Lp, class Facts>
  struct Keeper {
    static_assert(std::same_as<typename Facts::template Result<Hop>, std::monostate>);
    using Saved = Lp;
    using Extra = checkpoint::Empty;

    explicit Keeper(const Setting&) {}
    Saved save(const Lp& lp, Extra&, const auto& moment) {
      [[maybe_unused]] const typename Facts::Moment event = moment();
      return lp;
    }
    void keep(Saved&, const Hop&, std::monostate) { called.insert("keep"); }
    void undo(Lp& lp, Extra&, Saved& saved, const Hop&, const auto&) { lp = saved; }
    void settle(Lp&, Extra&, const auto&) { called.insert("settle"); }
    void commit(Extra&, Saved&, const Key&) { called.insert("commit"); }
    [[nodiscard]] std::size_t heap_bytes() const { return called.insert("heap_bytes"), 0; }
  };
};

struct Parking {
  static constexpr Axis axis = Axis::sync;
  static constexpr std::string_view name = "Parking";
  static constexpr bool parks = true;
  struct PerLp {};
  struct Mark {};

  explicit Parking(const Setting&) {}
  static void arrive(Mark&, const Mark&) { called.insert("arrive"); }
  static Mark depart(const Mark&, bool, double) { return called.insert("depart"), Mark{}; }
  static void committed(const Mark&) { called.insert("sync.committed"); }
  static void rolled_back(PerLp&, Stamp, Stamp, std::size_t) { called.insert("sync.rolled_back"); }
  static void advance(const Progress&) {}

  static std::size_t execute(auto& desk, std::size_t batch) {
    static_assert(requires(EventHeader event) {
      desk.run(never, desk.executed() + desk.deferred()), desk.next(), desk.defer(event);
      desk.uncommitted_bytes() + desk.uncommitted_bytes(0), desk.first_parked(0);
      { desk.state(0) } -> std::same_as<PerLp&>;
    });
    desk.park(never, batch);
    const EventHeader* first = desk.first_parked();
    if (first == nullptr) return 0;
    desk.run_parked(*first);
    desk.multi_event();
    return 1;
  }
};

struct Talking : gvt::Blocking {
  static constexpr std::string_view name = "Talking";

  explicit Talking(const Setting& setting) : Blocking(setting), silent(setting.worker == 0) {}
  [[nodiscard]] bool paused() const { return called.insert("paused"), Blocking::paused(); }
  static void heard(WorkerId, ByteReader&) { called.insert("gvt.heard"); }
  std::optional<Report> poll(gvt::Port& port) {
    if (!std::exchange(silent, true)) port.tell(0, {});
    return Blocking::poll(port);
  }

  bool silent;
};

struct Restless {
  static constexpr Axis axis = Axis::balance;
  static constexpr std::string_view name = "Restless";
  struct PerLp {};

  explicit Restless(const Setting& setting) : done(setting.worker == 0) {}
  static void executing(PerLp&) { called.insert("balance.executing"); }
  static void executed(PerLp&) { called.insert("balance.executed"); }
  static void undone(PerLp&) { called.insert("balance.undone"); }
  static void sent(PerLp&, WorkerId) { called.insert("balance.sent"); }
  static void heard(WorkerId, ByteReader&) { called.insert("balance.heard"); }
  void advance(const Progress&, auto& mover) {
    mover.for_each_lp([&](LpId id, PerLp&, Stamp) {
      if (std::exchange(done, true)) return;
      mover.move(id, 0);
      mover.tell(0, {});
    });
  }

  bool done;
};

struct Watcher {
  static constexpr Axis axis = Axis::observe;
  static constexpr std::string_view name = "Watcher";

  struct Probe {
    static void started(Stamp) { called.insert("started"); }
    static void enter(observe::Activity) { called.insert("enter"); }
    static void saving(const EventHeader&) { called.insert("saving"); }
    static void executing(const EventHeader&) { called.insert("executing"); }
    static void executed(const EventHeader&) { called.insert("executed"); }
    static void sent(const EventHeader&, WorkerId) { called.insert("sent"); }
    static void cancelled(const EventHeader&, WorkerId) { called.insert("cancelled"); }
    static void undone(const EventHeader&) { called.insert("undone"); }
    static void rolled_back(const EventHeader&, WorkerId, std::size_t) {
      called.insert("rolled_back");
    }
    static void committed(const EventHeader&, std::uint64_t) { called.insert("committed"); }
    static void advanced(const Progress&) { called.insert("advanced"); }
  };

  static Probe probe(const Setting&) { return {}; }
  static void starting() { called.insert("starting"); }
  static void stopped() { called.insert("stopped"); }
  static void finished(const std::vector<Probe*>&, const Summary&, const auto& exchange) {
    if (exchange(Bytes{}).size() == 1) called.insert("finished");
  }
};

TEST_CASE("the engine calls every optional hook of a user's policies") {
  Simulation<Hopper, Copies, Parking, Talking, Restless, Watcher> simulation(
      {.transport = transport::Simulated{.workers = 4}});
  simulation.add<Hopper>(16);
  CHECK(simulation.run_until(30).migrations == 3);
  for (const char* hook : {"keep",
                           "settle",
                           "commit",
                           "heap_bytes",
                           "arrive",
                           "depart",
                           "sync.committed",
                           "sync.rolled_back",
                           "paused",
                           "gvt.heard",
                           "balance.executing",
                           "balance.executed",
                           "balance.undone",
                           "balance.sent",
                           "balance.heard",
                           "started",
                           "enter",
                           "saving",
                           "executing",
                           "executed",
                           "sent",
                           "cancelled",
                           "undone",
                           "rolled_back",
                           "committed",
                           "advanced",
                           "starting",
                           "stopped",
                           "finished"}) {
    CHECK_MESSAGE(called.contains(hook), std::string(hook));
  }
}

}  // namespace
}  // namespace hooks
