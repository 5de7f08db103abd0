// checkpoint::Partial copies what `touches` names, and the checker finds what that leaves out.
#include <doctest/doctest.h>

#include <warpkit/check.hpp>
#include <warpkit/warpkit.hpp>

namespace partial_test {

namespace wk = warpkit;

struct Deposit {
  std::uint32_t account;
};

struct Bank {
  using Events = wk::Events<Deposit>;
  using Checkpoint = wk::checkpoint::Partial;
  std::vector<int> accounts = std::vector<int>(100'000);
  int total = 0;
  int robbed = 0;
  bool is_honest = true;

  auto touches(const Deposit& deposit) { return std::tie(total, accounts[deposit.account]); }

  void start(auto& lp) { lp.send(lp.id(), 1.0, Deposit{0}); }
  void handle(const Deposit& deposit, auto& lp) {
    total = (total * 3 + ++accounts[deposit.account]) % 1000;
    robbed += is_honest ? 0 : 1;
    const wk::LpId to = lp.random().integer(lp.count());
    lp.send(to, lp.random().exponential(1.0), Deposit{static_cast<std::uint32_t>(total % 5)});
  }
};

TEST_CASE("a part is all that is copied, and all that a rollback needs") {
  wk::Simulation<Bank, wk::sync::Optimistic> many(
      {.transport = wk::transport::Simulated{.workers = 4, .slowdown = {5}}});
  wk::Simulation<Bank, wk::sync::Optimistic> alone({.sequential = true});
  many.add<Bank>(16);
  alone.add<Bank>(16);
  const wk::Summary summary = many.run_until(50);
  alone.run_until(50);
  CHECK(summary.rollbacks > 20);
  CHECK(summary.peak_bytes < 400'000);  // less than one copy
  CHECK((many.gather(&Bank::total) == alone.gather(&Bank::total)));
}

TEST_CASE("the checker names a member that `touches` leaves out") {
  const auto check = [](bool is_honest) {
    wk::Simulation<Bank, wk::sync::Optimistic> simulation({.sequential = true});
    simulation.add(2, Bank{.accounts = std::vector<int>(5), .is_honest = is_honest});
    wk::check(simulation, 5);
  };
  CHECK_NOTHROW(check(true));
  CHECK_THROWS_WITH(check(false), doctest::Contains("`touches` leaves out"));
}

}  // namespace partial_test
