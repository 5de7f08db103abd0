// The links that a model declares: as its function gives them, and as a send looks them up.
#pragma once

#include <cstdint>

#include <warpkit/base/vector.hpp>
#include <warpkit/model/rules.hpp>
#include <warpkit/model/sparse_table.hpp>
#include <warpkit/model/units.hpp>

namespace warpkit::detail {

struct LinkEnd {
  LpId to;
  Stamp delay;
};

/// The `links` that the function given to `Simulation::link` fills for one LP.
template <class Time>
class LinkList {
 public:
  explicit LinkList(Vector<LinkEnd>& links) : links_(&links) {}

  /// Lets the LP send to `to`, with at least this delay. Throws an Error if the delay is negative
  /// or not finite.
  template <class Delay>
  void add(LpId to, Delay least_delay) {
    if constexpr (assert_none<mistake_in_delay<Time, Delay>()>()) {
      using Ticks = TicksOf<Time>;
      const auto delay = in_ticks<Time>(least_delay);
      if (!(delay >= 0 && static_cast<double>(delay) < static_cast<double>(end_of_time<Ticks>))) {
        throw_error("the delay to LP ", to, " is ", delay, unit_of<Time>(),
                    ", but must be finite and not negative.");
      }
      links_->push_back({to, to_stamp(nearest<Ticks>(delay))});
    }
  }

 private:
  Vector<LinkEnd>* links_;
};

/// The links that leave this process's LPs. Each LP has a hash table, with a multiplier chosen so
/// that the first slot tried is nearly always the right one. It does not change while workers run.
class LinkTable {
 public:
  virtual ~LinkTable() = default;

  /// `never` if there is no such link.
  [[nodiscard, gnu::always_inline]] Stamp delay(LpId from, LpId to) const {
    const Row& row = rows_[from];
    const Slot& slot = slots_[row.first + row.place(to)];
    if (slot.to == to) [[likely]]
      return delays_[slot.delay];
    return search(from, to);
  }

 protected:
  struct Row {
    std::uint32_t first = 0;
    std::uint32_t size = 0;
    std::uint32_t multiplier = 0;

    [[nodiscard]] std::uint32_t place(LpId to) const {
      return static_cast<std::uint32_t>(std::uint64_t{size} * LpId{to * multiplier} >> 32U);
    }
  };

  struct Slot {
    LpId to = host;
    std::uint32_t delay = 0;  ///< an index
  };

  [[nodiscard]] virtual Stamp search(LpId from, LpId to) const = 0;

  SparseTable<Row> rows_;
  Vector<Slot> slots_;    ///< the first is free, for the rows that are empty
  Vector<Stamp> delays_;  ///< the first is `never`
};

}  // namespace warpkit::detail
