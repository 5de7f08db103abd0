// What the workers have to say at the end of a run, and how that adds up.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

#include <warpkit/policy/counters.hpp>
#include <warpkit/transport/network.hpp>

namespace warpkit::detail {

struct Account {
  Counters counters;
  std::uint64_t pending = 0;
  Key latest = Key::at(0);
  bool has_begun = false;
  double began = 0;  ///< on the worker's clock
  double ended = 0;
};

/// Of some whole processes. Summary says how each counter adds up.
struct Totals {
  Counters counters;
  Offsets offsets;
  std::uint64_t pending = 0;
  Key latest = Key::at(0);
  double seconds = 0;

  Totals(std::span<const Account> accounts, const Offsets& kept, const Layout& layout)
      : offsets(kept) {
    std::uint64_t process_bytes = 0;
    for (std::size_t index = 0; index < accounts.size(); ++index) {
      Counters each = accounts[index].counters;
      process_bytes = (index % layout.threads == 0 ? 0 : process_bytes) + each.peak_bytes;
      each.peak_bytes = process_bytes;
      each.gvt_lag /= layout.workers;
      add(each, accounts[index].pending, accounts[index].latest,
          accounts[index].ended - accounts[index].began);
    }
  }

  void merge(const Totals& other) {
    offsets += other.offsets;
    add(other.counters, other.pending, other.latest, other.seconds);
  }

 private:
  void add(const Counters& more, std::uint64_t events, const Key& last, double length) {
    for (const auto member : summed_counters) counters.*member += more.*member;
    for (const auto member : {&Counters::gvt_rounds, &Counters::reductions, &Counters::peak_bytes})
      counters.*member = std::max(counters.*member, more.*member);
    counters.gvt_lag += more.gvt_lag;
    counters.idle_seconds += more.idle_seconds;
    pending += events;
    latest = std::max(latest, last);
    seconds = std::max(seconds, length);
  }
};

}  // namespace warpkit::detail
