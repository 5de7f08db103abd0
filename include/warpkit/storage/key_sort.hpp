// Sorts pointers to events by key. Two radix passes over the spread of one word of the key leave
// few neighbours undecided; those are sorted again, by a narrower spread or by the next word. So
// the common case compares nothing, and a million equal times still take linear time.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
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
    if (count <= few) return insertion(items, count);
    by_word(items, spare, count, {0, low, high});
  }

  /// The same for items whose words are not set.
  static void sort(SortItem* items, SortItem* spare, std::size_t count) {
    const Spread times = load(items, count, 0);
    sort(items, spare, count, times.low, times.high);
  }

 private:
  static constexpr std::size_t few = 8;
  static constexpr std::size_t few_values = 2048;
  static constexpr unsigned widest = 10;

#if defined(__AVX2__)
  static constexpr std::size_t vector_bytes = 32;
#else
  static constexpr std::size_t vector_bytes = 16;
#endif
  static constexpr std::size_t most_ranked = 5 * vector_bytes;
  using Lanes [[gnu::vector_size(vector_bytes)]] = std::int16_t;
  using Pairs [[gnu::vector_size(vector_bytes)]] = std::uint32_t;

  /// A counter for each digit, at either end of the items.
  struct Ends {
    std::uint32_t* front;
    std::uint32_t* back;
  };

  struct Spread {
    int word;
    std::uint64_t low;
    std::uint64_t high;

    [[nodiscard]] unsigned width() const {
      return static_cast<unsigned>(std::bit_width(high - low));
    }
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

  /// Integer times about a tick apart tie in many small groups, which are slow to sort one by one.
  /// This appends the leading bits of each tie to the time.
  [[gnu::noinline]] static Spread append_ties(SortItem* items, SortItem* spare, std::size_t count,
                                              const Spread times) {
    std::copy_n(items, count, spare);
    const Spread ties = load(spare, count, 1);
    const unsigned shift = shift_for(ties, 16);
    const unsigned kept = ties.width() - shift;
    for (std::size_t i = 0; i < count; ++i)
      items[i].word = (items[i].word - times.low) << kept | (spare[i].word - ties.low) >> shift;
    return {0, 0, ((times.high - times.low + 1) << kept) - 1};
  }

  // Each level settles several bits of the key, which bounds the recursion.
  // NOLINTNEXTLINE(misc-no-recursion)
  static void by_word(SortItem* items, SortItem* spare, std::size_t count, Spread spread) {
    while (spread.low == spread.high) {
      if (spread.word == 2) return;
      spread = load(items, count, spread.word + 1);
    }
    if (const auto ticks = spread.high - spread.low;
        spread.word == 0 && ticks < 4 * count && ticks > count / 16)
      spread = append_ties(items, spare, count, spread);
    if (spread.high - spread.low < std::min(count, few_values)) {
      distribute_once(items, spare, count, spread);
    } else if (count > most_ranked) {
      distribute(items, spare, count, spread);
    } else if (rank(items, spare, count, spread)) {
      return;
    }
    std::size_t settled = 0;  // the words before it are of another spread
    for (std::size_t i = 1; i < count; ++i) {
      if (spread.word == 0 ? items[i].word != items[i - 1].word : in_order(items + i)) [[likely]]
        continue;
      std::size_t first = i - 1;
      while (first > settled && items[first - 1].word == items[i].word) --first;
      while (i < count && items[i].word == items[first].word) ++i;
      settled = i;
      if (i - first <= few) {
        insertion(items + first, i - first);
      } else {
        by_word(items + first, spare, i - first, load(items + first, i - first, spread.word));
      }
    }
  }

  /// Whether an item follows the one before it, at the same time. One sender's events are common
  /// neighbours, and every pass keeps their order; so a branch on this is easy to predict.
  static bool in_order(const SortItem* item) {
    const Key& before = item[-1].event->key;
    const Key& key = item->event->key;
    return before.tie < key.tie + static_cast<std::uint64_t>(before.serial < key.serial);
  }

  /// How far to shift a word's distance from the lowest for it to have at most `bits` bits.
  static unsigned shift_for(const Spread& spread, unsigned bits) {
    return spread.width() > bits ? spread.width() - bits : 0;
  }

  /// An item's place is the number of smaller ones, which vector instructions count many at a time.
  /// Replaces each word by that number; true if no two are equal.
  [[gnu::noinline]] static bool rank(SortItem* items, SortItem* spare, std::size_t count,
                                     const Spread spread) {
    constexpr std::size_t lanes = sizeof(Lanes) / sizeof(std::int16_t);
    const unsigned shift = shift_for(spread, 16);
    // NOLINTBEGIN(cppcoreguidelines-pro-type-member-init)
    std::array<std::int16_t, most_ranked + 2 * lanes> digits;
    std::array<std::uint32_t, most_ranked> doubled;  // broadcast straight from memory
    std::array<std::uint16_t, most_ranked + 2 * lanes> ranks;
    // NOLINTEND(cppcoreguidelines-pro-type-member-init)
    for (std::size_t i = 0; i < count; ++i) {
      const auto digit =
          static_cast<std::uint32_t>((items[i].word - spread.low) >> shift) ^ 0x8000U;
      digits[i] = static_cast<std::int16_t>(digit);
      doubled[i] = digit * 0x10001U;
      spare[i].event = items[i].event;
    }
    std::fill_n(&digits[count], 2 * lanes, 0);
    for (std::size_t first = 0; first < count; first += 2 * lanes) {
      Lanes low{};
      Lanes high{};
      Lanes below_low{};
      Lanes below_high{};
      std::memcpy(&low, &digits[first], sizeof low);
      std::memcpy(&high, &digits[first + lanes], sizeof high);
#pragma GCC unroll 4
      for (std::size_t i = 0; i < count; ++i) {
        const auto other = reinterpret_cast<Lanes>(Pairs{} + doubled[i]);
        below_low -= low > other;
        below_high -= high > other;
      }
      std::memcpy(&ranks[first], &below_low, sizeof below_low);
      std::memcpy(&ranks[first + lanes], &below_high, sizeof below_high);
    }
    std::size_t sum = 0;
    for (std::size_t i = 0; i < count; ++i) {
      sum += ranks[i];
      items[ranks[i]].event = spare[i].event;
    }
    if (sum == count * (count - 1) / 2) return true;
    std::array<std::uint8_t, most_ranked> taken{};
    for (std::size_t i = 0; i < count; ++i)
      items[ranks[i] + taken[ranks[i]]++] = {ranks[i], spare[i].event};
    return false;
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
    const auto bits = std::min(
        {widest, (static_cast<unsigned>(std::bit_width(count)) + 5) / 2, (spread.width() + 1) / 2});
    const unsigned shift = shift_for(spread, 2 * bits);
    const std::size_t digits = std::size_t{1} << bits;
    const std::uint64_t mask = digits - 1;

    // NOLINTNEXTLINE(cppcoreguidelines-pro-type-member-init)
    std::array<std::uint32_t, 4U << widest> counts;
    const Ends minor{counts.data(), counts.data() + digits};
    const Ends major{counts.data() + 2 * digits, counts.data() + 3 * digits};
    std::fill_n(counts.data(), 4 * digits, 0);
    const auto tally = [&](SortItem& item, std::uint32_t* minors, std::uint32_t* majors) {
      const std::uint64_t word = item.word = (item.word - spread.low) >> shift;
      ++minors[word & mask];
      ++majors[word >> bits];
    };
    from_both_ends(
        items, count, [&](SortItem& item) { tally(item, minor.front, major.front); },
        [&](SortItem& item) { tally(item, minor.back, major.back); });
    scatter(items, spare, count, minor, digits, [=](std::uint64_t word) { return word & mask; });
    scatter(spare, items, count, major, digits, [=](std::uint64_t word) { return word >> bits; });
  }

  /// Neighbours often share a digit, and then each waits for the counter that the last one stored.
  /// Two walks with their own counters overlap those waits.
  static void from_both_ends(SortItem* items, std::size_t count, const auto& front,
                             const auto& back) {
    for (std::size_t i = 0; i < count / 2; ++i) {
      front(items[i]);
      back(items[count - 1 - i]);
    }
    if (count % 2 != 0) front(items[count / 2]);
  }

  /// A stable pass: each digit's places fill from the front and from the back.
  static void scatter(SortItem* from, SortItem* to, std::size_t count, Ends ends,
                      std::size_t digits, const auto& digit_of) {
    std::uint32_t sum = 0;
    for (std::size_t digit = 0; digit < digits; ++digit) {
      sum += std::exchange(ends.front[digit], sum) + ends.back[digit];
      ends.back[digit] = sum;
    }
    from_both_ends(
        from, count, [&](const SortItem& item) { to[ends.front[digit_of(item.word)]++] = item; },
        [&](const SortItem& item) { to[--ends.back[digit_of(item.word)]] = item; });
  }
};

}  // namespace warpkit::detail
