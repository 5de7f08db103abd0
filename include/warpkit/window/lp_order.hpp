// Puts the events of one block in the order of execution: LP by LP, and each LP's by key. Within a
// window, no order between LPs is needed.
//
// For many events, two counting sorts, by the leading bits of the time and then by LP, leave few
// neighbours in the wrong order, and insertion mends those. A few events do not repay those passes,
// nor do events that all share one time: they are linked into a list for each LP, and each list is
// sorted by itself.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include <warpkit/storage/key_sort.hpp>
#include <warpkit/window/lp_index.hpp>

namespace warpkit::detail {

class LpOrder {
 public:
  [[nodiscard]] std::size_t bytes() const {
    return (items_.capacity() + spare_.capacity()) * sizeof(SortItem) +
           nodes_.capacity() * sizeof(Node) +
           (counts_.capacity() + touched_.capacity()) * sizeof(std::uint32_t);
  }

  /// Readies it for blocks of up to `lps` LPs.
  void fit(std::size_t lps) {
    if (counts_.size() == lps) return;
    counts_ = Vector<std::uint32_t>(lps);
    touched_ = Vector<std::uint32_t>(lps + 1);
  }

  /// The events to come lie from `low` to `high` in time.
  void begin_window(Stamp low, Stamp high) {
    low_ = low;
    const auto bits = static_cast<unsigned>(std::bit_width(high - low));
    time_bits_ = std::min(bits, 32U);
    time_shift_ = bits - time_bits_;
  }

  /// Sorts `count` events, at least one, for LPs from the number `first` on.
  template <class Event>
  std::span<const SortItem> sort(std::span<const std::span<const Event>> slices, std::size_t count,
                                 std::uint32_t first) {
    if (items_.size() < count + sort_padding || items_.size() > 8 * count + 65536) [[unlikely]]
      resize(count + count / 4 + sort_padding);
    count < many || time_bits_ == 0 ? sort_lists(slices, first) : sort_many(slices, count, first);
    std::fill_n(&items_[count], sort_padding, items_[count - 1]);
    return {items_.data(), count};
  }

 private:
  static constexpr std::size_t many = 64;
  static constexpr unsigned most_digit_bits = 8;
  static constexpr int farthest_insertion = 12;

  struct Node {
    const EventHeader* event;
    std::uint32_t next;  ///< 0 ends a list
  };

  [[gnu::noinline]] void resize(std::size_t items) {
    items_ = Vector<SortItem>(items);
    spare_ = Vector<SortItem>(items);
    nodes_ = Vector<Node>(items);
  }

  template <class Event>
  void sort_lists(std::span<const std::span<const Event>> slices, std::uint32_t first) {
    Node* const nodes = nodes_.data();
    std::uint32_t* const heads = counts_.data();
    std::uint32_t* touched = touched_.data();
    std::uint32_t last = 0;
    for (const std::span<const Event> slice : slices) {
      // Backwards, so that a list has the order of sending, which is often right already.
      for (const Event* event = slice.data() + slice.size(); event != slice.data();) {
        const std::uint32_t lp = lp_number(*--event) - first;
        const std::uint32_t next = std::exchange(heads[lp], ++last);
        nodes[last] = {event, next};
        *touched = lp;
        touched += next == 0 ? 1 : 0;
      }
    }
    SortItem* end = items_.data();
    for (const std::uint32_t lp : std::span(touched_.data(), touched)) {
      const Node* node = &nodes[std::exchange(heads[lp], 0)];
      SortItem* const begin = end++;
      begin->event = node->event;
      while (node->next != 0) {
        node = &nodes[node->next];
        SortItem* at = end++;
        for (; at != begin && node->event->key < at[-1].event->key; --at) at->event = at[-1].event;
        at->event = node->event;
        if (end - at > farthest_insertion) [[unlikely]] {
          end = finish_long_list(begin, end, node->next);
          break;
        }
      }
    }
  }

  /// Appends the list from the node `next` on to an LP's items, and sorts them. Returns their end.
  [[gnu::noinline]] SortItem* finish_long_list(SortItem* begin, SortItem* end, std::uint32_t next) {
    for (; next != 0; next = nodes_[next].next) (end++)->event = nodes_[next].event;
    KeySort::sort(begin, spare_.data(), static_cast<std::size_t>(end - begin));
    return end;
  }

  template <class Event>
  [[gnu::noinline]] void sort_many(std::span<const std::span<const Event>> slices,
                                   std::size_t count, std::uint32_t first) {
    const std::span<const std::uint32_t> touched = make_items(slices, first);
    sort_by_time(count);
    sort_by_lp(count, touched);
    mend(count);
  }

  /// Also counts each LP's events. Returns the places in the block of the LPs that have any.
  template <class Event>
  std::span<const std::uint32_t> make_items(std::span<const std::span<const Event>> slices,
                                            std::uint32_t first) {
    const Stamp low = low_;
    const unsigned shift = time_shift_;
    SortItem* item = items_.data();
    std::uint32_t* const counts = counts_.data();
    std::uint32_t* touched = touched_.data();
    for (const std::span<const Event> slice : slices) {
      for (const Event& event : slice) {
        const std::uint32_t lp = lp_number(event) - first;
        *item++ = {std::uint64_t{lp} << 32U | (event.key.time - low) >> shift, &event};
        *touched = lp;
        touched += counts[lp]++ == 0 ? 1 : 0;
      }
    }
    return {touched_.data(), touched};
  }

  /// From `items_` to `spare_`, roughly.
  void sort_by_time(std::size_t count) {
    const unsigned bits =
        std::min({time_bits_, most_digit_bits, static_cast<unsigned>(std::bit_width(count / 8))});
    const unsigned shift = time_bits_ - bits;
    const auto digit = [=](const SortItem& item) {
      return static_cast<std::uint32_t>(item.word) >> shift;
    };
    // NOLINTNEXTLINE(cppcoreguidelines-pro-type-member-init)
    std::array<std::uint32_t, 1U << most_digit_bits> all;
    const std::span starts(all.data(), std::size_t{1} << bits);
    const std::span<const SortItem> from(items_.data(), count);
    SortItem* const to = spare_.data();
    std::fill(starts.begin(), starts.end(), 0);
    for (const SortItem& item : from) ++starts[digit(item)];
    std::uint32_t sum = 0;
    for (std::uint32_t& start : starts) sum += std::exchange(start, sum);
    for (const SortItem& item : from) to[starts[digit(item)]++] = item;
  }

  /// From `spare_` to `items_`, stably.
  void sort_by_lp(std::size_t count, std::span<const std::uint32_t> touched) {
    std::uint32_t* const counts = counts_.data();
    SortItem* const to = items_.data();
    std::uint32_t sum = 0;
    for (const std::uint32_t lp : touched) sum += std::exchange(counts[lp], sum);
    for (const SortItem& item : std::span(spare_.data(), count))
      to[counts[item.word >> 32U]++] = item;
    for (const std::uint32_t lp : touched) counts[lp] = 0;
  }

  static bool same_lp(const SortItem& a, const SortItem& b) {
    return (a.word ^ b.word) >> 32U == 0;
  }

  static bool must_precede(const SortItem& item, const SortItem& other) {
    // One comparison rules out both another LP and a later time.
    const std::uint64_t lead = other.word - item.word;
    if (lead > static_cast<std::uint32_t>(other.word)) [[likely]]
      return false;
    return lead > 0 || item.event->key < other.event->key;
  }

  void mend(std::size_t count) {
    SortItem* const items = items_.data();
    for (std::size_t i = 1; i < count; ++i) {
      if (!must_precede(items[i], items[i - 1])) [[likely]]
        continue;
      const SortItem item = items[i];
      std::size_t at = i;
      do {
        items[at] = items[at - 1];
        --at;
      } while (at > 0 && must_precede(item, items[at - 1]));
      items[at] = item;
      if (i - at > farthest_insertion) i = sort_one_lp(i, count) - 1;
    }
  }

  /// For an LP with many events at nearly one time, such as that of item `member`. Returns the end
  /// of its items.
  [[gnu::noinline]] std::size_t sort_one_lp(std::size_t member, std::size_t count) {
    const SortItem sample = items_[member];
    std::size_t from = member;
    std::size_t to = member;
    while (from > 0 && same_lp(items_[from - 1], sample)) --from;
    while (to < count && same_lp(items_[to], sample)) ++to;
    const std::span group(&items_[from], to - from);
    KeySort::sort(group.data(), spare_.data(), group.size());
    for (SortItem& item : group) item.word = sample.word;
    return to;
  }

  // In the counting sorts, an item's word is the LP's place in the block and 32 bits of the time.
  Vector<SortItem> items_;
  Vector<SortItem> spare_;
  Vector<Node> nodes_;
  /// By place in the block: an LP's count of events, or the head of its list. 0 between sorts.
  Vector<std::uint32_t> counts_;
  Vector<std::uint32_t> touched_;
  Stamp low_ = 0;
  unsigned time_bits_ = 0;
  unsigned time_shift_ = 0;
};

}  // namespace warpkit::detail
