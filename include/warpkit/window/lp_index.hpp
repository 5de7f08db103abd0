// Numbers the LPs of this address space consecutively, worker after worker, so that any thread can
// find any of them and a block of LPs is a range of numbers.
#pragma once

#include <cstdint>

#include <warpkit/base/vector.hpp>
#include <warpkit/model/sparse_table.hpp>
#include <warpkit/storage/event.hpp>

namespace warpkit::detail {

class LpIndex {
 public:
  explicit LpIndex(LpId count) : numbers_(count) {}

  void add(LpId id, void* record) {
    numbers_[id] = end();
    records_.push_back(record);
  }

  /// The number that the next LP gets.
  [[nodiscard]] std::uint32_t end() const { return static_cast<std::uint32_t>(records_.size()); }

  /// By id. An LP of another address space has the number 0.
  [[nodiscard]] const std::uint32_t* numbers() const { return numbers_.data(); }

  /// By number.
  [[nodiscard]] void* const* records() const { return records_.data(); }

  static constexpr std::size_t bytes_per_lp = sizeof(std::uint32_t) + sizeof(void*);

 private:
  SparseTable<std::uint32_t> numbers_;
  Vector<void*> records_{nullptr};
};

/// Nothing cancels an event in a window, so its `identity` holds the number of its target instead.
constexpr std::uint32_t lp_number(const EventHeader& event) { return event.identity; }

/// So many valid items follow the last of a sorted block, for prefetching.
inline constexpr std::size_t sort_padding = 24;

/// Consecutive LP numbers.
struct LpRange {
  std::uint32_t first = 0;
  std::uint32_t size = 0;

  [[nodiscard]] constexpr bool contains(std::uint32_t number) const {
    return number - first < size;
  }
};

/// Cuts a range of LPs into blocks of nearly equal size.
class Blocks {
 public:
  Blocks() = default;
  Blocks(LpRange lps, std::uint32_t count)
      : first_(lps.first),
        count_(count),
        rate_((std::uint64_t{count} << 32U) / (std::uint64_t{lps.size} + 1)) {}

  [[nodiscard]] std::uint32_t count() const { return count_; }

  [[nodiscard]] std::uint32_t of(const EventHeader& event) const {
    return static_cast<std::uint32_t>((lp_number(event) - first_) * rate_ >> 32U);
  }

  /// No LP of the block has a lower number, or one that is `width()` higher.
  [[nodiscard]] std::uint32_t first_of(std::uint32_t block) const {
    return first_ + static_cast<std::uint32_t>((std::uint64_t{block} << 32U) / rate_);
  }
  [[nodiscard]] std::size_t width() const { return (std::uint64_t{1} << 32U) / rate_ + 2; }

 private:
  std::uint32_t first_ = 0;
  std::uint32_t count_ = 1;
  std::uint64_t rate_ = 1;  ///< blocks per 2^32 LPs
};

}  // namespace warpkit::detail
