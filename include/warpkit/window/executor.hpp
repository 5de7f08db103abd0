// Executes blocks of a window: the hot path. Nothing is logged.
//
// An event that an LP sends to itself within the window runs in its turn, from a small heap. One
// for another LP would be a straggler, and so cuts the window short at its key, as an error or a
// stop does. Only the events before the earliest cut are sure to have run correctly.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <limits>
#include <new>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <warpkit/window/hash_table_prefetch.hpp>
#include <warpkit/window/lp_order.hpp>
#include <warpkit/window/observation.hpp>
#include <warpkit/window/queue.hpp>
#include <warpkit/window/self_events.hpp>
#include <warpkit/worker/execution.hpp>

namespace warpkit::detail {

/// What one thread's executions add up to.
struct WindowTotals {
  std::uint64_t events = 0;
  /// The sum of each LP's random state and count of sends after each event. A replay must repeat
  /// it.
  std::uint64_t checksum = 0;
  Key latest = Key::at(0);  ///< the time and tie of the latest event
};

template <class Lp>
std::uint64_t fingerprint(const Core<Lp>& core) {
  return std::bit_cast<std::uint64_t>(core.random) + core.sends;
}

template <class Kernel>
class WindowExecutor {
  using Config = typename Kernel::Config;
  using Model = typename Kernel::Model;
  using Event = typename Kernel::Event;
  using Queue = WindowQueue<Event, typename Model::Time>;

 public:
  /// `lps` are those of this process, whose events `queue` takes; `own` are the kernel's.
  // NOLINTNEXTLINE(cppcoreguidelines-pro-type-member-init): the stage is written before use
  WindowExecutor(Kernel& kernel, Queue& queue, const LpIndex& index, LpRange lps, LpRange own)
      : observation(kernel),
        world_(kernel.lp_table.world()),
        records_(index.records()),
        numbers_(index.numbers()),
        lps_(lps),
        own_(own),
        kernel_(&kernel),
        queue_(&queue) {
    staged_ = stage_.data();  // NOLINT(cppcoreguidelines-prefer-member-initializer): it comes last
  }

  WindowExecutor(const WindowExecutor&) = delete;
  WindowExecutor& operator=(const WindowExecutor&) = delete;
  ~WindowExecutor() = default;

  /// In a replay, output, callbacks and stops are dropped. If it `guesses`, a window that lasts too
  /// long is abandoned.
  void begin_segment(bool replays, bool guesses) {
    replays_ = replays;
    guesses_ = guesses;
    least_delay = std::numeric_limits<double>::infinity();
    stragglers = 0;
    observation.begin_segment(replays);
  }

  void begin_window(const Key& start, const Key& bound) {
    start_ = start;
    bound_ = bound;
    through_ = bound == Key::at(bound.time) ? bound.time - 1 : bound.time;
    cut_ = last_key;
    irregular_ = false;
    heap_allowance_ = 16;
    overrun_since_.reset();
  }

  /// The last time in the window.
  [[nodiscard]] Stamp through() const { return through_; }

  /// Where this thread has cut the window short, or `last_key`.
  [[nodiscard]] const Key& cut() const { return cut_; }

  /// Executes the sorted events of one block, and those that they send into the window.
  void run(std::span<const SortItem> items) {
    const Running::Batch batch(kernel_->running, guesses_);
    // Now and then every send takes the slow path, which measures its delay.
    checked_through_ = guesses_ && ++blocks_ % 61 == 1 ? never : through_;
    heap_allowance_ += 8 * std::ssize(items);
    for (const SortItem& item : items.first(std::min(items.size(), prefetch_distance)))
      prefetch_lp(*item.event);
    execute_all(items.data(), items.data() + items.size());
    release_popped();
    if (lost_events_) throw std::bad_alloc();
  }

  /// Gives an event that no handler of this window has sent to the queue, or to `departing`.
  void accept(Event event) {
    event.identity = numbers_[event.target];
    lps_.contains(event.identity) ? queue_->push(event) : departing.push_back(event);
  }

  /// Moves the staged events to the queue, or to `departing`.
  [[gnu::noinline]] void clear_stage() {
    std::span staged(stage_.data(), std::exchange(staged_, stage_.data()));
    // A handler may catch the exception, so the loss of events is remembered until it returns.
    const bool had_lost = std::exchange(lost_events_, true);
    if (lps_.size < world_.count) staged = keep_local(staged);
    std::size_t own = 0;
    queue_->push(staged, [&own, numbers = numbers_, own_lps = own_](const Event& event) {
      const std::uint32_t number = numbers[event.target];
      own += own_lps.contains(number) ? 1U : 0U;
      return number;
    });
    kernel_->counters.remote_events += staged.size() - own;
    lost_events_ = had_lost;
  }

  WindowTotals totals;
  std::int64_t cancellations = 0;  ///< of timers: those sent, less those whose turn has come
  double least_delay = 0;          ///< between LPs, among the sends measured in this segment
  std::int64_t stragglers = 0;     ///< sends of this segment that landed inside their window
  std::vector<Event> departing;    ///< for other processes
  Observation<Kernel> observation;

 private:
  static constexpr std::size_t stage_size = 96;
  static constexpr std::size_t prefetch_distance = LpOrder::padding / 3;  ///< for LPs, in events
  static constexpr std::size_t table_distance = 3;  ///< for their hash tables, once the LP is there
  /// The hash tables of fewer LPs stay in the cache, or are too large for a prefetch to help.
  static constexpr std::uint32_t fewest_lps_for_tables = 1024;

  /// The rare actions of a handler.
  struct RareRequests {
    WindowExecutor* executor;
    const EventHeader* cause;

    [[nodiscard]] const Environment<Model>& environment() const { return executor->world_; }

    [[gnu::noinline]] void write(Output output, std::string text) const {
      if (!executor->replays_) live().write(output, std::move(text));
    }
    [[gnu::noinline]] void call(std::function<void()>&& callback) const {
      if (!executor->replays_) live().call(std::move(callback));
    }
    [[gnu::cold, gnu::noinline]] void halt(const Key& at) const {
      if (!executor->replays_) live().halt(at);
      executor->cut_at(at);
    }
    [[gnu::cold, gnu::noinline]] void fail(const std::string& why,
                                           std::exception_ptr exception = nullptr) const {
      if (!executor->replays_) live().fail(why, std::move(exception));
      executor->cut_at(with_tag(cause->key, halt_tag));
    }
    [[gnu::cold, gnu::noinline]] void threw() const {
      rethrow_if_out_of_memory();
      fail(current_cause(), std::current_exception());
    }

    [[nodiscard]] Requests<Kernel> live() const { return {executor->kernel_, cause}; }
  };

  struct Host {
    using Model = typename Kernel::Model;
    static constexpr bool muted = false;

    WindowExecutor* executor;
    const EventHeader* cause;

    [[nodiscard]] const Environment<Model>& environment() const { return executor->world_; }

    template <class E>
    [[gnu::always_inline]] void post(const Key& key, LpId target, E&& payload) const {
      __builtin_prefetch(&executor->numbers_[target]);  // for `clear_stage`
      Event* event = executor->staged_;
      copy_header(*event, {key, target, 0});
      if constexpr (Inline<std::remove_cvref_t<E>>) {
        Payloads<Model, Event>::embed(*event, payload);
      } else {
        executor->kernel_->payloads.construct(*event, std::forward<E>(payload));
      }
      if constexpr (std::same_as<E, Cancellation>) ++executor->cancellations;
      if (executor->observation.on()) [[unlikely]]
        executor->observe_send(*event);
      if (key.time <= executor->checked_through_) [[unlikely]]
        return executor->check_send(*event, *cause);
      executor->keep(event);
    }

    [[nodiscard]] RareRequests requests() const { return {executor, cause}; }
    void write(Output output, std::string text) const { requests().write(output, std::move(text)); }
    void call(std::function<void()>&& callback) const { requests().call(std::move(callback)); }
    void halt(const Key& at) const { requests().halt(at); }
  };

  [[gnu::always_inline]] void keep(Event* event) {
    if ((staged_ = event + 1) == stage_.data() + stage_.size()) [[unlikely]]
      clear_stage();
  }

  [[gnu::noinline]] void observe_send(const EventHeader& event) { observation.sent(event); }

  /// For a new event that may lie within the window.
  [[gnu::noinline]] void check_send(Event& event, const EventHeader& cause) {
    if (event.target != cause.target) {
      least_delay = std::min(least_delay, Model::scale.span(cause.key.time, event.key.time));
      stragglers += event.key < bound_ ? 1 : 0;
      cut_at(event.key);
    } else if (event.key < bound_) {
      event.identity = cause.identity;
      heap_.push(event);
      if (!own_.contains(event.identity)) ++kernel_->counters.remote_events;
      irregular_ = true;
      return;
    }
    keep(&event);
  }

  void cut_at(const Key& key) {
    if (!(key < bound_)) return;
    cut_ = std::min(cut_, key);
    irregular_ = true;
  }

  /// Moves the events for other processes to `departing`, and returns the rest.
  [[gnu::noinline]] std::span<Event> keep_local(std::span<Event> events) {
    // Which events leave is unpredictable, so they are found without a branch.
    std::array<std::uint8_t, stage_size> leaving{};
    std::size_t count = 0;
    for (std::size_t i = 0; i < events.size(); ++i) {
      leaving[count] = static_cast<std::uint8_t>(i);
      count += lps_.contains(numbers_[events[i].target]) ? 0U : 1U;
    }
    while (count > 0) {
      Event& event = events[leaving[--count]];
      departing.push_back(event);
      event = events.back();
      events = events.first(events.size() - 1);
    }
    return events;
  }

  /// Whether the heap, which has only events for the LP that ran last, goes before `item`.
  [[nodiscard]] bool heap_is_first(const SortItem* item, const SortItem* end) const {
    return !heap_.empty() && (item == end || item->event->target != heap_.first().target ||
                              heap_.first().key < item->event->key);
  }

  /// The next event, or null, while the heap has events or the window is cut.
  [[gnu::noinline]] const Event* next_irregular(const SortItem*& item, const SortItem* end) {
    for (;;) {
      const Event* event = nullptr;
      if (heap_is_first(item, end)) {
        event = pop_heap();
      } else if (item != end) {
        event = static_cast<const Event*>((item++)->event);
      } else {
        return nullptr;
      }
      irregular_ = !heap_.empty() || cut_.time != never;
      if (event->key < cut_) return event;
    }
  }

  const Event* pop_heap() {
    release_popped();
    popped_ = heap_.pop();
    if (popped_->key.depth() == 0 && --heap_allowance_ < 0) [[unlikely]]
      watch_length();
    return popped_;
  }

  void release_popped() {
    if (popped_ == nullptr) return;
    kernel_->running.rest();
    kernel_->payloads.destroy(*std::exchange(popped_, nullptr));
  }

  /// LPs that keep sending to themselves could make a window last for ever. A guessed one is
  /// abandoned once they have done so for long.
  [[gnu::cold, gnu::noinline]] void watch_length() {
    if (!guesses_ || replays_ || popped_->key.time == start_.time || heap_allowance_ % 16 != 0)
      return;
    const double now = kernel_->setting.clock();
    if (!overrun_since_) overrun_since_ = now;
    if (now - *overrun_since_ > 20e-3 || heap_allowance_ < -(1 << 19)) cut_at(start_);
  }

  /// Silences the timer that follows a cancellation. It may have been purged already, as when two
  /// copies of a Timer are cancelled.
  [[gnu::noinline]] void cancel_timer(const Event& cancellation, const SortItem* item,
                                      const SortItem* end) {
    --cancellations;
    const Key& next = heap_is_first(item, end) ? heap_.first().key
                      : item != end            ? item->event->key
                                               : bound_;
    const auto is_timer = [&](const Key& key) {
      return tag_of(key) != cancel_tag && with_tag(key, cancel_tag) == cancellation.key;
    };
    if (!is_timer(next) && !is_timer(bound_)) return;
    Model::with_type(world_.type_of(cancellation.target), [&]<class Lp>(Type<Lp>) {
      update_cancellation(record_of<Lp>(cancellation).core.sends, cancellation);
    });
  }

  template <class Lp>
  Record<Config, Lp>& record_of(const EventHeader& event) {
    return *static_cast<Record<Config, Lp>*>(records_[lp_number(event)]);
  }

  [[gnu::noinline]] void observe_start(const EventHeader& event, std::uint64_t sends) {
    observation.executing(event, sends >> 16U);
  }
  [[gnu::noinline]] void observe_end(const EventHeader& event) { observation.executed(event); }

  template <class Lp, class E>
  [[gnu::always_inline]] void execute_as(const Event& event) {
    auto& record = record_of<Lp>(event);
    if (skips_handler<E>(record.core.sends, event)) [[unlikely]]
      return;
    if (observation.on()) [[unlikely]]
      observe_start(event, record.core.sends);
    Context<Lp, Host> context({this, &event}, record.core, event.target, event.key);
    try {
      static_cast<void>(call_handler<Model::plain>(
          record.state, Payloads<Model, Event>::template get<E>(event), context));
    } catch (...) {
      RareRequests{this, &event}.threw();
    }
    if (observation.on()) [[unlikely]]
      observe_end(event);
    ++totals.events;
    totals.checksum += fingerprint(record.core);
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
    Model::with_type(world_.type_of(event.target),
                     [&]<class Lp>(Type<Lp>) { prefetch_hash_tables(record_of<Lp>(event).state); });
  }

  [[gnu::always_inline]] void execute_loop(const SortItem* item, const SortItem* const end) {
    for (;;) {
      const Event* event = nullptr;
      if (irregular_) [[unlikely]] {
        const SortItem* next = item;  // so that `item` can stay in a register
        if (event = next_irregular(next, end); event == nullptr) break;
        item = next;
      } else {
        if (item == end) break;
        // With many LPs, the address of a record misses the cache too, so it is fetched earlier.
        const std::uint32_t later = lp_number(*item[LpOrder::padding].event);
        __builtin_prefetch(static_cast<const void*>(&records_[later]));
        prefetch_lp(*item[prefetch_distance].event);
        prefetch_tables(*item[table_distance].event);
        event = static_cast<const Event*>((item++)->event);
      }
      kernel_->running.handle(event);
      const auto as = [&]<class Lp, class E>(Kind<Lp, E>) __attribute__((always_inline)) {
        this->template execute_as<Lp, E>(*event);
      };
      if (!Model::with_kind(event->kind(), as)) [[unlikely]]
        cancel_timer(*event, item, end);
    }
  }

  [[gnu::hot, gnu::noinline]] WARPKIT_DETAIL_FLATTEN void execute_all(
      const SortItem* item, const SortItem* end) requires Model::plain {
    execute_loop(item, end);
  }

  [[gnu::hot, gnu::noinline]] void execute_all(const SortItem* item, const SortItem* end) {
    execute_loop(item, end);
  }

  Environment<Model> world_;
  Event* staged_ = nullptr;
  Stamp checked_through_ = 0;  ///< a send up to this time takes the slow path
  bool irregular_ = false;     ///< the heap has events, or the window is cut
  bool replays_ = false;
  bool guesses_ = false;
  bool lost_events_ = false;
  void* const* records_;
  const std::uint32_t* numbers_;
  LpRange lps_;
  LpRange own_;
  Kernel* kernel_;
  Queue* queue_;
  Key start_{};
  Key bound_{};
  Key cut_ = last_key;
  Stamp through_ = 0;
  SelfEvents<Event> heap_;
  Event* popped_ = nullptr;          ///< the last one from the heap, until the next
  std::int64_t heap_allowance_ = 0;  ///< delayed events from the heap, until the clock is watched
  std::optional<double> overrun_since_;
  std::uint64_t blocks_ = 0;
  std::array<Event, stage_size> stage_;  ///< new events, which a loop of its own places
};

}  // namespace warpkit::detail
