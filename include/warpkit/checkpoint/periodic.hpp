// Copies the LP before every n-th event only. A rollback restores the latest copy that is early
// enough and coasts forward: it runs the events since then again, without their effects. Each LP
// keeps those events itself, so that an idle one does not pin the worker's log.
//
// With a cost `s` per copy, `e` per event and one rollback in `r` events, the time lost per event
// is s/n + e(n - 1)/2r, which is least at n = sqrt(2rs/e). Each worker samples the three.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <type_traits>
#include <utility>
#include <vector>

#include <warpkit/checkpoint/policy.hpp>

namespace warpkit {

namespace detail {

class IntervalTuner {
 public:
  explicit IntervalTuner(const Setting& setting)
      : setting_(&setting),
        fixed_(setting.options.checkpoint_interval != 0),
        interval_(fixed_ ? setting.options.checkpoint_interval : 4) {}

  [[nodiscard]] std::size_t interval() const { return interval_; }

  /// Says whether to time this copy and the event after it.
  bool sample_copy() { return !fixed_ && ++copies_ % 16 == 0; }
  [[nodiscard]] double now() const { return setting_->clock(); }
  void copy_took(double seconds) { copy_ += seconds; }
  void event_took(double seconds) { event_ += seconds; }
  void rolled_back() { ++rollbacks_; }

  void executed() {
    if (fixed_ || ++events_ < 1024) return;
    const double ratio = copy_ > 0 && event_ > 0 ? copy_ / event_ : 1;
    const double best = std::sqrt(2 * ratio * events_ / (rollbacks_ + 1.0));
    interval_ = static_cast<std::size_t>(std::clamp(best, 1.0, longest));
    events_ = rollbacks_ = 0;
    copy_ /= 2;
    event_ /= 2;
  }

 private:
  static constexpr double longest = 32;  ///< bounds the events that each LP keeps

  const Setting* setting_;
  bool fixed_;
  std::size_t interval_;
  std::uint32_t copies_ = 0;
  std::uint32_t events_ = 0;
  std::uint32_t rollbacks_ = 0;
  double copy_ = 0;
  double event_ = 0;
};

}  // namespace detail

namespace checkpoint {

struct Periodic {
  static constexpr Axis axis = Axis::checkpoint;
  static constexpr std::string_view name = "checkpoint::Periodic";

  template <class Lp, class Facts>
  class Keeper {
    static_assert(std::is_copy_constructible_v<Lp> && std::is_copy_assignable_v<Lp>,
                  "checkpoint::Periodic copies and assigns the LP. Make it copyable, with no const "
                  "or reference member, or give it `undo` and choose checkpoint::Reverse.");
    using Moment = typename Facts::Moment;

    struct Copy {
      Copy(const Lp& lp, std::size_t index) : state(lp), before(index) {}
      Lp state;
      std::size_t before;  ///< the index of the event that followed it
    };

   public:
    struct Saved {
      bool copied;
    };
    struct Extra {
      std::vector<Copy> copies;
      std::vector<Moment> events;  ///< all since the first copy
    };

    explicit Keeper(const Setting& setting) : tuner_(setting) {}

    Saved save(const Lp& lp, Extra& extra, const auto& moment) {
      const std::size_t had = capacity(extra);
      const std::size_t index = extra.events.size();
      const bool copy =
          extra.copies.empty() || index - extra.copies.back().before >= tuner_.interval();
      extra.events.push_back(moment());
      timing_ = copy && tuner_.sample_copy();
      const double start = timing_ ? tuner_.now() : 0;
      if (copy) extra.copies.emplace_back(lp, index);
      if (timing_) {
        started_ = tuner_.now();
        tuner_.copy_took(started_ - start);
      }
      bytes_ += capacity(extra) - had + owned(extra.events.back()) +
                (copy ? owned(extra.copies.back()) : 0);
      return {copy};
    }

    void keep(Saved& /*saved*/, const auto& /*event*/, const auto& /*result*/) {
      if (timing_) tuner_.event_took(tuner_.now() - started_);
      tuner_.executed();
    }

    void undo(Lp& /*lp*/, Extra& extra, Saved& /*saved*/, const auto& /*event*/,
              const auto& /*context*/) {
      drop(extra.events, extra.events.size() - 1, extra.events.size());
    }

    void settle(Lp& lp, Extra& extra, const auto& replay) {
      if (extra.copies.empty()) return;
      while (extra.copies.back().before > extra.events.size())
        drop(extra.copies, extra.copies.size() - 1, extra.copies.size());
      lp = extra.copies.back().state;
      for (auto i = extra.copies.back().before; i < extra.events.size(); ++i)
        replay(lp, extra.events[i]);
      tuner_.rolled_back();
    }

    /// Once the event after a copy has committed, no rollback needs anything before that copy.
    void commit(Extra& extra, const Saved& saved, const Key& gvt) {
      if (!saved.copied) return;
      auto keep = extra.copies.begin();
      const auto committed = [&](const Copy& copy) {
        return copy.before < extra.events.size() && extra.events[copy.before].key < gvt;
      };
      while (extra.copies.end() - keep > 1 && committed(keep[1])) ++keep;
      if (keep == extra.copies.begin()) return;
      const std::size_t dropped = keep->before;
      drop(extra.copies, 0, static_cast<std::size_t>(keep - extra.copies.begin()));
      drop(extra.events, 0, dropped);
      for (Copy& copy : extra.copies) copy.before -= dropped;
      trim(extra);
    }

    void forget(Extra& extra) {
      drop(extra.copies, 0, extra.copies.size());
      drop(extra.events, 0, extra.events.size());
      bytes_ -= capacity(extra);
    }

    [[nodiscard]] std::size_t heap_bytes() const { return bytes_; }

   private:
    static std::size_t owned(const Copy& copy) { return detail::heap_bytes_of(copy.state); }
    static std::size_t owned(const Moment& moment) { return detail::heap_bytes_of(moment.payload); }

    void drop(auto& items, std::size_t first, std::size_t last) {
      for (std::size_t i = first; i < last; ++i) bytes_ -= owned(items[i]);
      items.erase(items.begin() + static_cast<std::ptrdiff_t>(first),
                  items.begin() + static_cast<std::ptrdiff_t>(last));
    }

    static std::size_t capacity(const Extra& extra) {
      return extra.copies.capacity() * sizeof(Copy) + extra.events.capacity() * sizeof(Moment);
    }

    /// Gives back what a burst of speculation left behind.
    void trim(Extra& extra) {
      if (extra.copies.capacity() <= 4 * extra.copies.size() + 4) return;
      bytes_ -= capacity(extra);
      extra.copies.shrink_to_fit();
      extra.events.shrink_to_fit();
      bytes_ += capacity(extra);
    }

    detail::IntervalTuner tuner_;
    bool timing_ = false;
    double started_ = 0;
    std::size_t bytes_ = 0;
  };
};

}  // namespace checkpoint
}  // namespace warpkit
