// Executes blocks of a window. Nothing is logged.
//
// An event that an LP sends to itself within the window runs in its turn, from a small heap. One
// for another LP would be a straggler, and so cuts the window short at its key, as an error or a
// stop does. Only the events before the earliest cut are sure to have run correctly.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <forward_list>
#include <limits>
#include <new>
#include <span>
#include <utility>

#include <warpkit/base/vector.hpp>
#include <warpkit/storage/event.hpp>
#include <warpkit/storage/key_sort.hpp>
#include <warpkit/window/queue.hpp>
#include <warpkit/window/windows.hpp>

namespace warpkit::detail {

/// The events that the running LP has sent to itself within the window: a heap of pointers, so that
/// an event is written once and read where it lies.
template <class Event>
class SelfEvents {
 public:
  [[nodiscard]] bool empty() const { return size_ == 0; }
  [[nodiscard]] const Event& first() const { return *slots_[0]; }

  [[gnu::always_inline]] void push(const Event& event) {
    if (size_ == slots_.size()) [[unlikely]]
      grow();
    Event* slot = slots_[size_++];
    copy_header(*slot, event);
    if constexpr (requires { event.payload; }) slot->payload = event.payload;
    if (size_ > 1) std::push_heap(slots_.data(), slots_.data() + size_, Later{});
  }

  /// Removes the first event. It stays valid until the next `pop`.
  [[gnu::always_inline]] Event* pop() {
    if (size_ > 1) std::pop_heap(slots_.data(), slots_.data() + size_, Later{});
    std::swap(popped_, slots_[--size_]);
    return popped_;
  }

 private:
  struct Later {
    bool operator()(const Event* a, const Event* b) const { return b->key < a->key; }
  };

  [[gnu::noinline]] void grow() { slots_.push_back(&storage_.emplace_front()); }

  std::forward_list<Event> storage_;
  Event* popped_ = &storage_.emplace_front();
  Vector<Event*> slots_;  ///< the heap, and then those that are free
  std::size_t size_ = 0;
};

/// What one thread's executions add up to.
struct WindowTotals {
  std::uint64_t events = 0;
  /// The sum of each LP's random state and count of sends after each event. A replay must repeat
  /// it.
  std::uint64_t checksum = 0;
  Key latest = Key::at(0);  ///< the time and tie of the latest event
};

inline std::uint64_t fingerprint(const Random& random, std::uint64_t sends) {
  return std::bit_cast<std::uint64_t>(random) + sends;
}

template <class Event>
struct ExecutorArguments {
  Kernel& kernel;
  WindowQueue<Event>& queue;
  const LpIndex& index;
  LpRange lps;  ///< those of this process, whose events `queue` takes
  LpRange own;  ///< the kernel's
};

/// core/window_loop.hpp derives from it for each model, and adds the loop over the handlers.
template <class Event>
class alignas(unshared) WindowExecutor : public Actions {
 public:
  // NOLINTNEXTLINE(cppcoreguidelines-pro-type-member-init): the stage is written before use
  [[gnu::noinline]] explicit WindowExecutor(const ExecutorArguments<Event>& given)
      : Actions(&given.kernel.environment()),
        records_(given.index.records()),
        numbers_(given.index.numbers()),
        lps_(given.lps),
        own_(given.own),
        kernel_(&given.kernel),
        queue_(&given.queue) {
    staged_ = stage_.data();  // NOLINT(cppcoreguidelines-prefer-member-initializer): it comes last
  }

  WindowExecutor(const WindowExecutor&) = delete;
  WindowExecutor& operator=(const WindowExecutor&) = delete;
  [[gnu::noinline]] virtual ~WindowExecutor();

  // For the observer's probe; see core/observation.hpp.
  virtual void begin_observing(bool replays) = 0;
  virtual void settle(const Key& bound) = 0;
  virtual void rolled_back(const Key& cut, std::size_t events) = 0;

  // For a copy of the kernel's LPs; see core/lp_copies.hpp.
  virtual void copy_lps(std::size_t& bytes, std::size_t room) = 0;
  virtual void restore_lps() = 0;
  virtual void drop_lp_copies() = 0;

  // A handler's actions go to the kernel, unless this is a replay. A stop or an error cuts the
  // window short.
  void add(Effect&& effect) override {
    if (!replays_) kernel_->add(std::move(effect));
  }
  void add(Halt&& halt) override {
    cut_at(halt.at);
    if (!replays_) kernel_->add(std::move(halt));
  }

  /// In a replay, output, callbacks and stops are dropped. If it `guesses`, a window that lasts too
  /// long is abandoned.
  void begin_segment(bool replays, bool guesses) {
    replays_ = replays;
    guesses_ = guesses;
    least_delay = std::numeric_limits<double>::infinity();
    stragglers = 0;
    begin_observing(replays);
  }

  void begin_window(const Key& start, const Key& bound) {
    start_ = start;
    bound_ = bound;
    through_ = bound == Key::at(bound.time) ? bound.time - 1 : bound.time;
    cut_ = last_key;
    irregular_ = false;
    heap_allowance_ = 16;
    overrun_since_ = std::numeric_limits<double>::infinity();
  }

  /// The last time in the window.
  [[nodiscard]] Stamp through() const { return through_; }

  /// Where this thread has cut the window short, or `last_key`.
  [[nodiscard]] const Key& cut() const { return cut_; }

  /// Executes the sorted events of one block, and those that they send into the window.
  void run(std::span<const SortItem> items) {
    const CurrentEvent::Batch batch(kernel_->current_event, guesses_);
    // Now and then every send takes the slow path, which measures its delay.
    checked_through_ = guesses_ && ++blocks_ % 61 == 1 ? never : through_;
    heap_allowance_ += 8 * std::ssize(items);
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
  [[gnu::noinline]] void flush_stage();

  WindowTotals totals;
  std::int64_t cancellations = 0;  ///< of timers: those sent, less those whose turn has come
  double least_delay = 0;          ///< between LPs, among the sends measured in this segment
  std::int64_t stragglers = 0;     ///< sends of this segment that landed inside their window
  Vector<Event> departing;         ///< for other processes

 protected:
  virtual void execute_all(const SortItem* item, const SortItem* end) = 0;

  static constexpr std::size_t stage_size = 96;

  [[gnu::always_inline]] void keep(Event* event) {
    if ((staged_ = event + 1) == stage_.data() + stage_.size()) [[unlikely]]
      flush_stage();
  }

  /// For a new event that may lie within the window.
  [[gnu::noinline]] void check_send(Event& event, const EventHeader& cause);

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
  [[gnu::noinline]] const Event* next_irregular(const SortItem*& item, const SortItem* end);

  const Event* pop_heap() {
    release_popped();
    popped_ = heap_.pop();
    if (popped_->key.depth() == 0 && --heap_allowance_ < 0) [[unlikely]]
      watch_length();
    return popped_;
  }

  void release_popped() {
    if (popped_ == nullptr) return;
    kernel_->current_event.clear();
    payloads_->free(*std::exchange(popped_, nullptr));
  }

  /// LPs that keep sending to themselves could make a window last for ever. A guessed one is
  /// abandoned once they have done so for long.
  [[gnu::cold, gnu::noinline]] void watch_length() {
    if (!guesses_ || replays_ || popped_->key.time == start_.time || heap_allowance_ % 16 != 0)
      return;
    const double now = kernel_->setting.clock();
    overrun_since_ = std::min(overrun_since_, now);
    if (now - overrun_since_ > 20e-3 || heap_allowance_ < -(1 << 19)) cut_at(start_);
  }

  /// Call for a cancellation. False if its timer has been purged already, as when two copies of a
  /// Timer are cancelled.
  [[gnu::noinline]] bool finds_timer(const Event& cancellation, const SortItem* item,
                                     const SortItem* end) {
    --cancellations;
    const Key& next = heap_is_first(item, end) ? heap_.first().key
                      : item != end            ? item->event->key
                                               : bound_;
    const auto is_timer = [&](const Key& key) {
      return tag_of(key) != cancel_tag && with_tag(key, cancel_tag) == cancellation.key;
    };
    return is_timer(next) || is_timer(bound_);
  }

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
  Boxes* payloads_ = &kernel_->payloads();
  WindowQueue<Event>* queue_;
  Key start_{};
  Key bound_{};
  Key cut_ = last_key;
  Stamp through_ = 0;
  SelfEvents<Event> heap_;
  Event* popped_ = nullptr;          ///< the last one from the heap, until the next
  std::int64_t heap_allowance_ = 0;  ///< delayed events from the heap, until the clock is watched
  /// When the allowance was first found spent in this window; infinite until then.
  double overrun_since_ = std::numeric_limits<double>::infinity();
  std::uint64_t blocks_ = 0;
  std::array<Event, stage_size> stage_;  ///< new events, which a loop of its own places
};

// Outside the class, so that they are not inline: an `extern template` then keeps a model's
// file from instantiating them.

template <class Event>
void WindowExecutor<Event>::flush_stage() {
  std::span staged(stage_.data(), std::exchange(staged_, stage_.data()));
  // A handler may catch the exception, so the loss of events is remembered until it returns.
  const bool had_lost = std::exchange(lost_events_, true);
  if (lps_.size < kernel_->environment().count) staged = keep_local(staged);
  std::size_t own = 0;
  queue_->push(staged, [&own, numbers = numbers_, own_lps = own_](const Event& event) {
    const std::uint32_t number = numbers[event.target];
    own += own_lps.contains(number) ? 1U : 0U;
    return number;
  });
  kernel_->counters.remote_events += staged.size() - own;
  lost_events_ = had_lost;
}

template <class Event>
void WindowExecutor<Event>::check_send(Event& event, const EventHeader& cause) {
  if (event.target != cause.target) {
    least_delay =
        std::min(least_delay, kernel_->setting.scale.span(cause.key.time, event.key.time));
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

template <class Event>
const Event* WindowExecutor<Event>::next_irregular(const SortItem*& item, const SortItem* end) {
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

template <class Event>
WindowExecutor<Event>::~WindowExecutor() = default;

}  // namespace warpkit::detail
