// The links that a model declares: as its function gives them, and as a send looks them up.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include <warpkit/model/rules.hpp>
#include <warpkit/model/units.hpp>

namespace warpkit::detail {

struct LinkEnd {
  LpId to;
  Stamp delay;
};

/// Takes the links of one LP.
template <class Time>
class LinkList {
 public:
  explicit LinkList(std::vector<LinkEnd>& links) : links_(&links) {}

  /// Lets the LP send to `to`, with at least this delay.
  template <class Delay>
  void add(LpId to, Delay least_delay) {
    constexpr Mistake mistake = mistake_in_delay<Time, Delay>();
    explain<mistake>();
    if constexpr (mistake == Mistake::none) {
      using Ticks = TicksOf<Time>;
      const auto delay = in_ticks<Time>(least_delay);
      if (!(delay >= 0 && static_cast<double>(delay) < static_cast<double>(end_of_time<Ticks>))) {
        throw Error(text("the delay to LP ", to, " is ", delay, unit_of<Time>(),
                         ", but must be finite and not negative."));
      }
      links_->push_back({to, to_stamp(nearest<Ticks>(delay))});
    }
  }

 private:
  std::vector<LinkEnd>* links_;
};

/// The links that leave this process's LPs. It does not change while workers run.
class LinkTable {
 public:
  LinkTable() = default;
  LinkTable(const LinkTable&) = delete;
  LinkTable& operator=(const LinkTable&) = delete;
  virtual ~LinkTable() = default;

  /// `never` if there is no such link.
  [[nodiscard, gnu::noinline]] Stamp delay(LpId from, LpId to) const {
    std::size_t at = starts_[from];
    std::size_t size = starts_[from + 1] - at;
    if (size == 0) [[unlikely]]
      return ask(from, to);
    for (; size > 1; size -= size / 2) at += targets_[at + size / 2] <= to ? size / 2 : 0;
    return targets_[at] == to ? delays_[at] : never;
  }

 protected:
  /// For an LP that has moved here since the table was made.
  [[nodiscard]] virtual Stamp ask(LpId from, LpId to) const = 0;

  std::vector<std::uint32_t> starts_;  ///< by id, and one more
  std::vector<LpId> targets_;          ///< rising for each LP
  std::vector<Stamp> delays_;
};

}  // namespace warpkit::detail
