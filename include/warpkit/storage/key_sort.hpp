// Sorts pointers to events by key. Two radix passes over the spread of one word of the key leave
// few neighbours undecided; those are sorted again, by a narrower spread or by the next word. So
// the common case compares nothing, and a million equal times still take linear time.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include <warpkit/storage/event.hpp>

namespace warpkit::detail {

struct SortItem {
  std::uint64_t word;  ///< on entry, the event's time
  const EventHeader* event;
};

class KeySort {
 public:
  /// `spare` has room for `count` items; `low` and `high` bound their times.
  static void sort(SortItem* items, SortItem* spare, std::size_t count, Stamp low, Stamp high) {
    if (count <= few) {
      insertion(items, count);
    } else {
      by_word(items, spare, count, {0, low, high});
    }
  }

 private:
  static constexpr std::size_t few = 8;
  static constexpr std::size_t few_values = 2048;
  static constexpr unsigned widest = 10;

  struct Spread {
    int word;
    std::uint64_t low;
    std::uint64_t high;
  };

  static void insertion(SortItem* items, std::size_t count) {
    for (std::size_t i = 1; i < count; ++i) {
      const SortItem item = items[i];
      std::size_t at = i;
      for (; at > 0 && item.event->key < items[at - 1].event->key; --at) items[at] = items[at - 1];
      items[at] = item;
    }
  }

  /// Puts word `word` of each key into its item.
  static Spread load(SortItem* items, std::size_t count, int word) {
    Spread spread{word, ~std::uint64_t{0}, 0};
    for (std::size_t i = 0; i < count; ++i) {
      const Key& key = items[i].event->key;
      items[i].word = word == 0 ? key.time : word == 1 ? key.tie : key.serial;
      spread.low = std::min(spread.low, items[i].word);
      spread.high = std::max(spread.high, items[i].word);
    }
    return spread;
  }

  // Each level settles several bits of the key, which bounds the recursion.
  // NOLINTNEXTLINE(misc-no-recursion)
  static void by_word(SortItem* items, SortItem* spare, std::size_t count, Spread spread) {
    while (spread.low == spread.high) {
      if (spread.word == 2) return;
      spread = load(items, count, spread.word + 1);
    }
    if (spread.high - spread.low < std::min(count, few_values)) {
      distribute_once(items, spare, count, spread);
    } else {
      distribute(items, spare, count, spread);
    }
    for (std::size_t i = 1; i < count; ++i) {
      if (items[i].word != items[i - 1].word) [[likely]]
        continue;
      const std::size_t first = i - 1;
      while (i < count && items[i].word == items[first].word) ++i;
      if (i - first <= few) {
        insertion(items + first, i - first);
      } else {
        by_word(items + first, spare, i - first, load(items + first, i - first, spread.word));
      }
    }
  }

  /// For a word with few values, such as integer times close together.
  [[gnu::noinline]] static void distribute_once(SortItem* items, SortItem* spare, std::size_t count,
                                                const Spread spread) {
    std::array<std::uint32_t, few_values> counts;  // NOLINT(cppcoreguidelines-pro-type-member-init)
    const std::span starts(counts.data(), spread.high - spread.low + 1);
    std::fill(starts.begin(), starts.end(), 0);
    for (std::size_t i = 0; i < count; ++i) {
      spare[i] = items[i];
      ++starts[items[i].word - spread.low];
    }
    std::uint32_t sum = 0;
    for (std::uint32_t& start : starts) sum += std::exchange(start, sum);
    for (std::size_t i = 0; i < count; ++i) items[starts[spare[i].word - spread.low]++] = spare[i];
  }

  /// Replaces each word by its two leading digits within the spread, and sorts by those.
  [[gnu::noinline]] static void distribute(SortItem* items, SortItem* spare, std::size_t count,
                                           const Spread spread) {
    const auto bits = std::min(widest, (static_cast<unsigned>(std::bit_width(count)) + 5) / 2);
    const auto width = static_cast<unsigned>(std::bit_width(spread.high - spread.low));
    const unsigned shift = width > 2 * bits ? width - 2 * bits : 0;
    const std::size_t digits = std::size_t{1} << bits;
    const std::uint64_t mask = digits - 1;

    std::array<std::uint32_t, 2U << widest>
        counts;  // NOLINT(cppcoreguidelines-pro-type-member-init)
    std::uint32_t* minor = counts.data();
    std::uint32_t* major = minor + digits;
    std::fill_n(minor, 2 * digits, 0);
    for (std::size_t i = 0; i < count; ++i) {
      const std::uint64_t word = (items[i].word - spread.low) >> shift;
      items[i].word = word;
      ++minor[word & mask];
      ++major[word >> bits];
    }
    std::uint32_t minor_sum = 0;
    std::uint32_t major_sum = 0;
    for (std::size_t digit = 0; digit < digits; ++digit) {
      minor_sum += std::exchange(minor[digit], minor_sum);
      major_sum += std::exchange(major[digit], major_sum);
    }
    for (std::size_t i = 0; i < count; ++i) spare[minor[items[i].word & mask]++] = items[i];
    for (std::size_t i = 0; i < count; ++i) items[major[spare[i].word >> bits]++] = spare[i];
  }
};

}  // namespace warpkit::detail
