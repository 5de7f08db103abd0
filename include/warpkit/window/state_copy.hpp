// A copy of one worker's LPs and pending events, to return to when a guessed window is spoilt.
#pragma once

#include <cstddef>
#include <tuple>
#include <utility>
#include <vector>

#include <warpkit/window/lp_index.hpp>
#include <warpkit/worker/history/checkpoints.hpp>
#include <warpkit/worker/record.hpp>

namespace warpkit::detail {

template <class Kernel>
class StateCopy {
  using Event = typename Kernel::Event;

 public:
  [[nodiscard]] std::size_t bytes() const { return bytes_; }

  /// Replaces the copy. Returns false, and keeps none, if it would take more than `room` bytes.
  [[gnu::cold]] bool take(Kernel& kernel, const auto& queue, std::size_t room) {
    release_events(kernel);
    bytes_ = queue.size() * sizeof(Event);
    mp::tuple_for_each(copies_, [&]<class Lp>(Copies<Lp>& copies) {
      const auto& records = kernel.lp_table.template records<Lp>();
      if ((bytes_ += records.size() * sizeof(Copy<Lp>)) > room) return;
      copies.lps.reserve(records.size());
      for (std::size_t slot = 0; slot < records.size(); ++slot) {
        const auto& record = records[slot];
        if ((bytes_ += copies.scales.weigh(record.state)) > room) return;
        if (slot == copies.lps.size()) {
          copies.lps.emplace_back(record.core, record.state);
        } else {
          copies.lps[slot].core = record.core;
          Checkpoints<Lp>::assign(copies.lps[slot].state, record.state);
        }
      }
    });
    if (bytes_ > room) return drop(kernel), false;
    if (events_.capacity() < queue.size()) (events_ = Events()).reserve(queue.size() / 8 * 9 + 8);
    queue.for_each([&](const Event& event) {
      events_.push_back(event);
      kernel.payloads.share(event);
    });
    return true;
  }

  /// Puts the LPs back as they were, and the events into a queue that is empty.
  [[gnu::cold]] void restore(Kernel& kernel, auto& queue) {
    mp::tuple_for_each(copies_, [&]<class Lp>(Copies<Lp>& copies) {
      auto& records = kernel.lp_table.template records<Lp>();
      for (std::size_t slot = 0; slot < records.size(); ++slot) {
        records[slot].core = copies.lps[slot].core;
        Checkpoints<Lp>::assign(records[slot].state, copies.lps[slot].state);
      }
    });
    for (const Event& event : events_) kernel.payloads.share(event);
    queue.push(events_, lp_number);
  }

  [[gnu::cold]] void drop(Kernel& kernel) {
    release_events(kernel);
    events_ = Events();
    mp::tuple_for_each(copies_, [](auto& copies) { decltype(copies.lps)().swap(copies.lps); });
    bytes_ = 0;
  }

 private:
  using Events = std::vector<Event, PageAllocator<Event>>;

  template <class Lp>
  struct Copy {
    // NOLINTNEXTLINE(modernize-pass-by-value): an LP need not be cheap to move
    Copy(const Core<Lp>& its_core, const Lp& its_state) : core(its_core), state(its_state) {}
    Core<Lp> core;
    Lp state;
  };

  template <class Lp>
  struct Copies {
    std::vector<Copy<Lp>, PageAllocator<Copy<Lp>>> lps;  ///< by slot
    CopyScales<Lp> scales;
  };

  /// No handler changes a payload, so the copy shares the boxes of the pending events.
  void release_events(Kernel& kernel) {
    for (const Event& event : events_) kernel.payloads.destroy(event);
    events_.clear();
  }

  mp::mp_rename<mp::mp_transform<Copies, typename Kernel::Model::Types>, std::tuple> copies_;
  Events events_;
  std::size_t bytes_ = 0;
};

}  // namespace warpkit::detail
