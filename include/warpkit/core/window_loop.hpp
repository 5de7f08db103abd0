// The loop over the handlers of one block of a window: the hot path.
#pragma once

#include <algorithm>
#include <utility>

#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/core/execution.hpp>
#include <warpkit/core/hash_table_prefetch.hpp>
#include <warpkit/core/lp_copies.hpp>
#include <warpkit/core/observation.hpp>
#include <warpkit/core/payloads.hpp>
#include <warpkit/window/executor.hpp>

namespace warpkit::detail {

template <class Typed>
class WindowLoop : public WindowExecutor<typename Typed::Event> {
  using Config = typename Typed::Config;
  using Model = typename Typed::Model;
  using Event = typename Typed::Event;
  using Base = WindowExecutor<Event>;
  using Base::irregular_, Base::kernel_, Base::lps_, Base::records_;

 public:
  using Base::totals;

  explicit WindowLoop(const ExecutorArguments<Event>& given)
      : Base(given), world_(typed().world()), observation_(typed()) {}

  static UniquePtr<Base> make(const ExecutorArguments<Event>& given) {
    return UniquePtr<Base>(new WindowLoop(given));
  }

  void begin_observing(bool replays) final { observation_.begin_segment(replays); }
  void settle(const Key& bound) final { observation_.settle(bound); }
  void rolled_back(const Key& cut, std::size_t events) final {
    observation_.rolled_back(cut, events);
  }

  // A model whose LPs cannot be copied has no guessed windows.
  [[gnu::cold]] void copy_lps([[maybe_unused]] std::size_t& bytes,
                              [[maybe_unused]] std::size_t room) final {
    WARPKIT_DETAIL_HOOK(copies_.take(typed(), bytes, room));
  }
  [[gnu::cold]] void restore_lps() final { WARPKIT_DETAIL_HOOK(copies_.restore(typed())); }
  [[gnu::cold]] void drop_lp_copies() final { WARPKIT_DETAIL_HOOK(copies_.drop()); }

 private:
  static constexpr std::size_t prefetch_distance = sort_padding / 3;  ///< for LPs, in events
  static constexpr std::size_t table_distance = 3;  ///< for their hash tables, once the LP is there
  /// The hash tables of fewer LPs stay in the cache, or are too large for a prefetch to help.
  static constexpr std::uint32_t fewest_lps_for_tables = 1024;

  struct WindowBackend {
    using Model = typename Typed::Model;
    static constexpr bool muted = false;

    WindowLoop* loop;
    const EventHeader* cause;

    [[nodiscard]] const Environment<Model>& environment() const { return loop->world_; }

    template <class E>
    [[gnu::always_inline]] void post(const Key& key, LpId target, E&& payload) const {
      __builtin_prefetch(&loop->numbers_[target]);  // for `flush_stage`
      Event* event = loop->staged_;
      copy_header(*event, {key, target, 0});
      loop->typed().payloads().construct(*event, std::forward<E>(payload));
      if constexpr (std::same_as<E, TimerCancel>) ++loop->cancellations;
      if (loop->observation_.on()) [[unlikely]]
        loop->observation_.sent(*event);
      if (key.time <= loop->checked_through_) [[unlikely]]
        return loop->check_send(*event, *cause);
      loop->keep(event);
    }

    [[nodiscard]] Requests requests() const { return {loop, cause}; }
  };

  Typed& typed() { return static_cast<Typed&>(*kernel_); }

  void execute_all(const SortItem* item, const SortItem* end) final { run_loop(item, end); }

  /// Silences the timer that follows a cancellation.
  [[gnu::noinline]] void cancel_timer(const Event& event, const SortItem* item,
                                      const SortItem* end) {
    if (!this->finds_timer(event, item, end)) return;
    Model::with_type(Model::type_of(world_, event.target), [&]<class Lp>(Type<Lp>) {
      update_timer_cancel(record_of<Lp>(event).core.sends, event);
    });
  }

  template <class Lp>
  Record<Config, Lp>& record_of(const EventHeader& event) {
    return *static_cast<Record<Config, Lp>*>(records_[lp_number(event)]);
  }

  template <class Lp, class E>
  [[gnu::always_inline]] void execute_as(const Event& event) {
    auto& record = record_of<Lp>(event);
    if (skips_handler<E>(record.core.sends, event)) [[unlikely]]
      return;
    if (observation_.on()) [[unlikely]]
      observation_.executing(event, record.core.sends);
    Context<Lp, WindowBackend> context({this, &event}, record.core, event.target, event.key);
    try {
      static_cast<void>(call_handler<Model::plain>(
          record.state, Payloads<Model, Event>::template get<E>(event), context));
    } catch (...) {
      Requests::threw({this, &event});
    }
    if (observation_.on()) [[unlikely]]
      observation_.executed(event);
    ++totals.events;
    totals.checksum += fingerprint(record.core.random, record.core.sends);
    if (Key& latest = totals.latest; event.key.time >= latest.time &&
                                     (event.key.tie > latest.tie || event.key.time > latest.time))
        [[unlikely]] {
      latest.time = event.key.time;
      latest.tie = event.key.tie;
    }
  }

  [[gnu::always_inline]] void prefetch_lp(const EventHeader& event) const {
    constexpr std::size_t largest = []<class... Lp>(mp::mp_list<Lp...>) {
      return std::max({sizeof(Record<Config, Lp>)...});
    }(typename Model::Types{});
    const auto* bytes = static_cast<const char*>(records_[lp_number(event)]);
    __builtin_prefetch(bytes, 1);
    __builtin_prefetch(bytes + std::min(largest - 1, cache_line), 1);
    if constexpr (largest > 2 * cache_line) __builtin_prefetch(bytes + 2 * cache_line, 1);
    if constexpr (Model::one_type && largest > 3 * cache_line) {
      __builtin_prefetch(bytes + 3 * cache_line, 1);
      __builtin_prefetch(bytes + largest - 1, 1);
    }
  }

  [[gnu::always_inline]] void prefetch_tables(const EventHeader& event) {
    constexpr bool any = []<class... Lp>(mp::mp_list<Lp...>) {
      return (has_hash_table<Lp>() || ...);
    }(typename Model::Types{});
    if (!any || lps_.size < fewest_lps_for_tables) return;
    Model::with_type(Model::type_of(world_, event.target),
                     [&]<class Lp>(Type<Lp>) { prefetch_hash_tables(record_of<Lp>(event).state); });
  }

  [[gnu::always_inline]] void execute_loop(const SortItem* item, const SortItem* const end) {
    for (const SortItem* first = item; first != end && first != item + prefetch_distance; ++first)
      prefetch_lp(*first->event);
    for (;;) {
      const Event* event = nullptr;
      if (irregular_) [[unlikely]] {
        const SortItem* next = item;  // so that `item` can stay in a register
        if (event = this->next_irregular(next, end); event == nullptr) break;
        item = next;
      } else {
        if (item == end) break;
        // With many LPs, the address of a record misses the cache too, so it is fetched earlier.
        const std::uint32_t later = lp_number(*item[sort_padding].event);
        __builtin_prefetch(static_cast<const void*>(&records_[later]));
        prefetch_lp(*item[prefetch_distance].event);
        prefetch_tables(*item[table_distance].event);
        event = static_cast<const Event*>((item++)->event);
      }
      kernel_->current_event.set(event);
      const auto as = [&]<class Lp, class E>(Kind<Lp, E>) __attribute__((always_inline)) {
        this->template execute_as<Lp, E>(*event);
      };
      if (!Model::with_kind(event->kind(), as)) [[unlikely]]
        cancel_timer(*event, item, end);
    }
  }

  [[gnu::hot, gnu::noinline]] WARPKIT_DETAIL_FLATTEN void run_loop(
      const SortItem* item, const SortItem* end) requires Model::plain {
    execute_loop(item, end);
  }

  [[gnu::hot, gnu::noinline]] void run_loop(const SortItem* item, const SortItem* end) {
    execute_loop(item, end);
  }

  Environment<Model> world_;
  Observation<Typed> observation_;
  OnlyIf<Config::speculates, LpCopies<Typed>, 0> copies_;
};

}  // namespace warpkit::detail
