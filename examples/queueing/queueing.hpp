// A network of single-server queues whose customers give up after a while. docs/tutorial.md builds
// it step by step.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <deque>

#include <warpkit/warpkit.hpp>
#if __has_include(<cereal/cereal.hpp>)  // for snapshots, and for heap state that changes rank
#include <warpkit/adapters/cereal.hpp>
#endif

#include "common/digest.hpp"
#include "common/limits.hpp"
#include "queueing/theory.hpp"

namespace queueing {

struct Newcomer {};  // from outside the network
struct Transfer {};  // from a station
struct Served {};
struct GiveUp {
  std::uint64_t ticket = 0;
};
struct EndOfPeriod {};

/// What happened during one period.
struct Report {
  double customers = 0;  // the mean over time
  double stay = 0;       // summed over the visits that ended
  std::uint64_t visits = 0;
  std::uint64_t gave_up = 0;
};

struct Customer {
  std::uint64_t ticket = 0;
  double arrived = 0;
  warpkit::Timer patience{};
};

struct Station {
  using Events = warpkit::Events<Newcomer, Transfer, Served, GiveUp, EndOfPeriod>;
  using Shared = Parameters;

  std::deque<Customer> line;  // by ticket; the first is being served
  std::uint64_t tickets = 0;
  warpkit::TimeAverage length;  // of the line, in this period
  Report report;
  example::Digest digest;

  /// A deque owns a block and a table of blocks even when it is empty.
  [[nodiscard]] std::size_t heap_bytes() const { return 576 + line.size() * sizeof(Customer); }

  void serialize(auto& archive) { archive(line, tickets, length, report, digest); }

  void start(auto& lp) {
    expect_newcomer(lp);
    lp.send(lp.self(), lp.shared().period, EndOfPeriod{});
  }

  void handle(const Newcomer& /*newcomer*/, auto& lp) {
    expect_newcomer(lp);
    handle(Transfer{}, lp);
  }

  void handle(const Transfer& /*transfer*/, auto& lp) {
    digest.fold(lp);
    line.push_back({.ticket = tickets++, .arrived = lp.now()});
    length.set(lp.now(), line.size());
    if (line.size() == 1) {
      serve(lp);
    } else {
      line.back().patience =
          lp.set_timer(lp.random().exponential(lp.shared().patience), GiveUp{line.back().ticket});
    }
  }

  void handle(const Served& /*served*/, auto& lp) {
    digest.fold(lp);
    leave(line.begin(), lp);
    if (line.empty()) return;
    lp.cancel(line.front().patience);
    serve(lp);
  }

  /// The timer was not cancelled, so its customer is still waiting.
  void handle(const GiveUp& give_up, auto& lp) {
    digest.fold(lp);
    ++report.gave_up;
    leave(
        std::lower_bound(line.begin(), line.end(), give_up.ticket,
                         [](const Customer& c, std::uint64_t ticket) { return c.ticket < ticket; }),
        lp);
  }

  void handle(const EndOfPeriod& /*end*/, auto& lp) {
    digest.fold(lp);
    report.customers = length.mean(lp.now());
    lp.send(lp.shared().stations, 0.0, report);  // the monitor's id follows the stations'
    report = {};
    length.restart(lp.now());
    lp.send(lp.self(), lp.shared().period, EndOfPeriod{});
  }

 private:
  static void expect_newcomer(auto& lp) {
    lp.send(lp.self(), lp.random().exponential(1 / lp.shared().arrival_rate), Newcomer{});
  }

  static void serve(auto& lp) {
    lp.send(lp.self(), lp.random().exponential(1 / lp.shared().service_rate), Served{});
  }

  void leave(const std::deque<Customer>::iterator& customer, auto& lp) {
    ++report.visits;
    report.stay += lp.now() - customer->arrived;
    line.erase(customer);
    length.set(lp.now(), line.size());
    if (lp.random().bernoulli(lp.shared().onward)) {
      lp.send(lp.random().integer(lp.shared().stations), 0.0, Transfer{});
    }
  }
};

/// Prints a line per period. Visits that follow one another are correlated, but the means of long
/// periods hardly are, so those are the samples: the method of batch means.
struct Monitor {
  using Events = warpkit::Events<Report>;
  using Shared = Parameters;

  Report sum;
  std::uint64_t reports = 0;
  Means<warpkit::Moments> samples;
  example::Digest digest;

  void handle(const Report& report, auto& lp) {
    digest.fold(lp);
    sum = {sum.customers + report.customers, sum.stay + report.stay, sum.visits + report.visits,
           sum.gave_up + report.gave_up};
    const std::uint32_t stations = lp.shared().stations;
    if (++reports % stations != 0) return;

    lp.print("time ", lp.now(), ": ", sum.visits, " visits, ", sum.gave_up, " gave up, ",
             std::round(sum.customers / stations * 100) / 100, " customers a station\n");
    if (reports > stations) {  // the first period, which starts empty, is the warm-up
      samples.customers.add(sum.customers / stations);
      if (sum.visits != 0) {
        samples.stay.add(sum.stay / static_cast<double>(sum.visits));
        samples.gave_up.add(static_cast<double>(sum.gave_up) / static_cast<double>(sum.visits));
      }
    }
    sum = {};
  }
};

struct Results {
  Means<warpkit::Moments> measured;  // a sample per period
  Means<double> predicted;
};

struct Model {
  using Lps = warpkit::Lps<Station, Monitor>;

  Parameters parameters;

  void build(auto& simulation) const {
    validate();
    simulation.add(parameters.stations, Station{});
    simulation.add(1, Monitor{});
    simulation.share(parameters);
  }

  std::uint64_t digest(auto& simulation) const {
    return example::total_digest<Station, Monitor>(simulation);
  }

  Results results(auto& simulation) const {
    const auto samples = simulation.gather([](const Monitor& monitor) { return monitor.samples; });
    return {samples.front(), theory(parameters)};
  }

 private:
  void validate() const {
    example::require_between("--stations", parameters.stations, 1, 1'000'000);
    example::require_between("--arrival-rate", parameters.arrival_rate, 1e-6, 1e6);
    example::require_between("--service-rate", parameters.service_rate, 1e-6, 1e6);
    example::require_between("--patience", parameters.patience, 1e-6, 1e9);
    example::require_between("--onward", parameters.onward, 0, 0.999);
    example::require_between("--period", parameters.period, 1e-3, 1e12);
    const double overload = std::max(0.0, parameters.visit_rate() - parameters.service_rate);
    example::require_between(
        "the backlog that --arrival-rate, --onward, --service-rate and --patience give a station",
        overload * parameters.patience, 0, 100'000);
  }
};

}  // namespace queueing
