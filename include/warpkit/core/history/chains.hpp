// The events that one worker's LPs of one type have executed, oldest first. Each LP's entries form
// a chain in key order. Undoing walks that chain alone and leaves holes; committing moves a cursor
// over holes and committed entries.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <utility>

#include <warpkit/base/vector.hpp>
#include <warpkit/storage/arena.hpp>
#include <warpkit/storage/event.hpp>

namespace warpkit::detail {

/// A first-in first-out sequence in pooled chunks whose entries keep their number for life.
///
/// Entries are raw memory to the log: its user constructs and destroys them.
template <class Entry>
class Log {
  static constexpr std::size_t per_chunk = std::bit_floor(16384 / sizeof(Entry) + 1);

 public:
  /// The calendar has another pool, so that it is never given a chunk that has left the cache.
  explicit Log(Arena& arena) : pool_(&arena.pool(per_chunk * sizeof(Entry))) {}

  /// Numbers start above 0, so that 0 can mean "none".
  [[nodiscard]] std::uint64_t begin() const { return begin_; }
  [[nodiscard]] std::uint64_t end() const { return end_; }
  [[nodiscard]] std::size_t size() const { return end_ - begin_; }

  Entry& operator[](std::uint64_t number) { return chunk(number / per_chunk)[number % per_chunk]; }

  /// Where the entry numbered `end()` goes. It joins the log with `append`.
  [[gnu::always_inline]] Entry* room() {
    if (next_ == limit_) [[unlikely]]
      grow();
    __builtin_prefetch(reinterpret_cast<const char*>(next_) + 6 * cache_line, 1);
    return next_;
  }

  void append() {
    ++next_;
    ++end_;
  }

  /// The first entry from `number` to `last` for which `passes` returns false, or `last`.
  std::uint64_t pass_while(std::uint64_t number, std::uint64_t last, const auto& passes) {
    while (number != last) {
      const std::uint64_t stop = std::min(last, (number / per_chunk + 1) * per_chunk);
      for (Entry* entry = &(*this)[number]; number != stop && passes(*entry); ++entry) ++number;
      if (number != stop) break;
    }
    return number;
  }

  void drop_before(std::uint64_t number) {
    for (auto index = begin_ / per_chunk; index < number / per_chunk; ++index)
      pool_->give(chunk(index));
    begin_ = number;
  }

 private:
  Entry*& chunk(std::uint64_t index) { return chunks_[index & (chunks_.size() - 1)]; }

  [[gnu::noinline]] void grow() {
    const std::uint64_t first = begin_ / per_chunk;
    const std::uint64_t added = end_ / per_chunk;
    if (added - first == chunks_.size()) {
      Vector<Entry*> larger(std::max<std::size_t>(64, 2 * chunks_.size()));
      for (auto index = first; index < added; ++index)
        larger[index & (larger.size() - 1)] = chunk(index);
      chunks_.swap(larger);
    }
    next_ = chunk(added) = static_cast<Entry*>(pool_->take());
    limit_ = next_ + per_chunk;
  }

  Entry* next_ = nullptr;
  Entry* limit_ = nullptr;
  std::uint64_t end_ = per_chunk;
  std::uint64_t begin_ = per_chunk;
  Pool* pool_;
  Vector<Entry*> chunks_;  ///< a ring, indexed by chunk number
};

template <class Event>
struct Executed {
  static constexpr std::uint32_t no_handler = 1;
  static constexpr std::uint32_t late = 2;  ///< an earlier entry may have a later key

  Event event;
  /// Four times the distance to the LP's previous entry, and the two flags.
  std::uint32_t link;
  /// In an InputLog, the identity of the event's sends; in a StateLog, the index of the first.
  std::uint32_t send_ref;

  [[nodiscard]] bool undone() const { return event.target == host; }
  [[nodiscard]] bool skipped_handler() const { return (link & no_handler) != 0; }
  [[nodiscard]] bool handled() const { return !undone() && !skipped_handler(); }
  /// Its handler ran, it is not undone, and no earlier entry has a later key.
  [[nodiscard]] bool is_in_order() const { return !undone() && (link & (no_handler | late)) == 0; }
};

/// What a rollback took beyond undoing its events.
struct Effort {
  std::uint64_t replayed = 0;
  double events = 0;  ///< the time for those and the copies, in units of one event's execution
};

/// `Entry` derives from Executed.
template <class Entry>
class Chains {
 public:
  explicit Chains(Arena& arena) : entries_(arena) {}

  [[nodiscard]] std::uint64_t end() const { return entries_.end(); }
  [[nodiscard]] std::uint64_t first_uncommitted() const { return committed_; }
  [[nodiscard]] std::size_t uncommitted() const { return entries_.end() - committed_; }
  Entry& operator[](std::uint64_t number) { return entries_[number]; }
  std::uint64_t previous(std::uint64_t number) { return number - (entries_[number].link >> 2U); }

  /// Of all entries and copies so far.
  [[nodiscard]] std::size_t written_bytes() const { return end() * sizeof(Entry) + copied_bytes_; }

  /// An entry that can still be undone, or null.
  Entry* undoable(std::uint64_t number) {
    return number >= committed_ ? &entries_[number] : nullptr;
  }

  /// The next entry may not follow all others in key order.
  void expect_late() {
    flag_late();
    late_ = end();
  }

 protected:
  /// The entry to come, for an LP whose latest is `last`.
  [[gnu::always_inline]] Entry& begin_entry(const decltype(Entry::event)& event,
                                            std::uint64_t last) {
    auto* entry = new (entries_.room()) Entry;
    entry->event = event;
    entry->link =
        static_cast<std::uint32_t>(std::min<std::uint64_t>(end() - last, 0x3fffffff) << 2U);
    return *entry;
  }

  [[gnu::always_inline]] void append(Entry& entry, std::uint64_t& last, bool skipped) {
    last = end();
    entries_.append();
    if (skipped) entry.link |= Entry::no_handler;
  }

  /// Moves the cursor up to the first live entry from `bound` on, and visits the live ones. Unless
  /// `Each`, most are passed unread, but never the latest that was handled.
  template <bool Each>
  void commit_before(const Key& bound, const auto& visit) {
    if constexpr (!Each) {
      flag_late();
      skip_before(bound);
    }
    committed_ = entries_.pass_while(committed_, end(), [&](Entry& entry) {
      if (entry.undone()) return true;
      if (!(entry.event.key < bound)) return false;
      visit(entry);
      return true;
    });
  }

  Log<Entry> entries_;
  std::size_t copied_bytes_ = 0;

 private:
  void flag_late() {
    if (late_ < committed_ || late_ >= end()) return;
    entries_[std::exchange(late_, 0)].link |= Entry::late;
  }

  /// Searches for the last entry before `bound` that is in order. All before that one commit too.
  void skip_before(const Key& bound) {
    constexpr std::uint64_t farthest = 8;
    for (std::uint64_t step = std::bit_floor(uncommitted()); step >= farthest; step /= 2) {
      std::uint64_t number = committed_ + step;
      if (number >= end()) continue;
      while (number > committed_ + step - farthest && !entries_[number].is_in_order()) --number;
      if (entries_[number].is_in_order() && entries_[number].event.key < bound) committed_ = number;
    }
  }

  std::uint64_t committed_ = entries_.begin();
  std::uint64_t late_ = 0;  ///< an entry that has yet to be flagged, so that the hot path need not
};

}  // namespace warpkit::detail
