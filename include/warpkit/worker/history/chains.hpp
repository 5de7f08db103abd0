// The events that one worker's LPs of one type have executed, oldest first. Each LP's entries form
// a chain in key order. Undoing walks that chain alone and leaves holes; committing moves a cursor
// over holes and committed entries.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

#include <warpkit/storage/event.hpp>
#include <warpkit/storage/log.hpp>

namespace warpkit::detail {

template <class Event>
struct Executed {
  Event event;
  std::uint32_t link;  ///< twice the distance to the LP's previous entry; odd if no handler ran
  std::uint32_t sends;  ///< what its log needs to find the event's sends

  [[nodiscard]] bool undone() const { return event.target == host; }
  [[nodiscard]] bool silent() const { return (link & 1U) != 0; }
  [[nodiscard]] bool handled() const { return !undone() && !silent(); }
};

/// What a rollback took beyond undoing its events.
struct Effort {
  std::uint64_t replayed = 0;
  double events = 0;  ///< those and the copies, as so many events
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
  std::uint64_t previous(std::uint64_t number) { return number - (entries_[number].link >> 1U); }

  /// An entry that can still be undone, or null.
  Entry* undoable(std::uint64_t number) { return number >= committed_ ? &entries_[number] : nullptr; }

  /// The next entry will not follow in key order.
  void expect_disorder() { orderly_ = entries_.end() + 1; }

  void mark_undone(Entry& entry) {
    entry.event.target = host;
    orderly_ = std::max(orderly_, entries_.end());
  }

 protected:
  /// The entry to come, for an LP whose latest is `last`.
  [[gnu::always_inline]] Entry& begin_entry(const decltype(Entry::event)& event, std::uint64_t last) {
    auto* entry = new (entries_.room()) Entry;
    entry->event = event;
    entry->link = static_cast<std::uint32_t>(std::min<std::uint64_t>(end() - last, 0x7fffffff) << 1U);
    return *entry;
  }

  [[gnu::always_inline]] void append(Entry& entry, std::uint64_t& last, bool silent) {
    last = end();
    entries_.append();
    if (!silent) [[likely]]
      return;
    entry.link |= 1U;
    orderly_ = end();
  }

  /// Moves the cursor up to the first live entry from `bound` on, and visits the live ones. Unless
  /// `Each`, a stretch in key order is passed unread but for its last.
  template <bool Each>
  void commit_before(const Key& bound, const auto& visit) {
    const auto commits = [&](Entry& entry) {
      if (entry.undone()) return true;
      if (!(entry.event.key < bound)) return false;
      visit(entry);
      return true;
    };
    if constexpr (!Each) {
      committed_ = entries_.pass_while(committed_, std::clamp(orderly_, committed_, end()), commits);
      if (committed_ < orderly_) return;
      for (std::uint64_t step = std::bit_floor(uncommitted()); step > 0; step /= 2) {
        if (committed_ + step < end() && entries_[committed_ + step].event.key < bound)
          committed_ += step;
      }
    }
    committed_ = entries_.pass_while(committed_, end(), commits);
  }

  Log<Entry> entries_;

 private:
  std::uint64_t committed_ = entries_.begin();
  std::uint64_t orderly_ = 0;  ///< from here on are handled events in key order, none undone
};

}  // namespace warpkit::detail
