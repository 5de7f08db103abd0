// What the engine keeps for an event, and when it lets go.
#include <stdexcept>

#include <doctest/doctest.h>

#include <warpkit/simulation.hpp>

namespace {

/// A log whose entries have the times 0, 10, 20 and so on.
struct RisingHistory {
  struct Entry {
    warpkit::EventHeader event;
  };

  explicit RisingHistory(warpkit::Stamp count) {
    for (warpkit::Stamp i = 0; i < count; ++i) {
      events.room()->event.key.time = 10 * i;
      events.append();
    }
  }

  warpkit::Stamp first_after_skipping(warpkit::Stamp time) {
    warpkit::detail::skip_before(*this, time);
    return events[events.begin()].event.key.time;
  }

  warpkit::detail::Arena arena;
  warpkit::detail::Log<Entry> events{arena};
  std::uint64_t orderly = 0;
};

TEST_CASE("a commit skips to the last entry before GVT, but only in a log that is in order") {
  RisingHistory history(1000);
  CHECK(history.first_after_skipping(0) == 0);
  CHECK(history.first_after_skipping(10) == 0);
  CHECK(history.first_after_skipping(11) == 10);
  CHECK(history.first_after_skipping(5000) == 4990);
  history.orderly = history.events.begin() + 1;
  CHECK(history.first_after_skipping(7000) == 4990);
  history.orderly = history.events.begin();
  CHECK(history.first_after_skipping(warpkit::never) == 9990);
}

struct Uncopyable {
  Uncopyable() = default;
  Uncopyable(const Uncopyable& /*other*/) { throw std::runtime_error("no copy"); }
  Uncopyable& operator=(const Uncopyable&) = delete;
  ~Uncopyable() = default;
};

struct Recipient {
  using Events = warpkit::Events<Uncopyable>;
};

TEST_CASE("a payload that fails to be copied gives its block back") {
  using Model = warpkit::detail::Model<warpkit::Lps<Recipient>>;
  using Event = warpkit::detail::Event<8>;
  warpkit::detail::Arena arena;
  warpkit::detail::Payloads<Model, Event> payloads(arena);
  Event event{};
  CHECK_THROWS_WITH(payloads.construct(event, Uncopyable{}), "no copy");
  CHECK(arena.usage().used() == 0);
}

}  // namespace
