// What the engine keeps for an event, and when it lets go.
#include <stdexcept>

#include <doctest/doctest.h>

#include <warpkit/simulation.hpp>

namespace {

using Entry = warpkit::detail::Executed<warpkit::EventHeader>;

/// A log of 1000 entries at the times 0, 10, 20 and so on; but every seventh is late by 25.
struct Rising : warpkit::detail::Chains<Entry> {
  explicit Rising(warpkit::detail::Arena& arena) : Chains(arena) {
    std::uint64_t last = 0;
    for (warpkit::Stamp i = 0; i < 1000; ++i) {
      if (i % 7 == 6) expect_late();
      append(begin_entry({warpkit::Key::at(10 * i - (i % 7 == 6 ? 25 : 0)), 0, 0}, last), last,
             false);
    }
  }

  /// The latest time that the commit visits, and how many entries it reads.
  std::pair<warpkit::Stamp, int> commit(warpkit::Stamp bound) {
    std::pair<warpkit::Stamp, int> seen;
    commit_before<false>(warpkit::Key::at(bound), [&](const Entry& entry) {
      seen = {std::max(seen.first, entry.event.key.time), seen.second + 1};
    });
    return seen;
  }
};

TEST_CASE("a commit passes most entries unread, but not the latest, nor any from the bound on") {
  for (warpkit::Stamp bound = 1; bound < 10000; bound += 37) {
    warpkit::detail::Arena arena;
    Rising log(arena);
    warpkit::Stamp latest = 0;
    std::uint64_t end = log.first_uncommitted();
    for (; end < log.end() && log[end].event.key.time < bound; ++end)
      latest = std::max(latest, log[end].event.key.time);
    const auto [visited, read] = log.commit(bound);
    REQUIRE(log.first_uncommitted() == end);
    REQUIRE(visited == latest);
    REQUIRE(read < 32);
  }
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
