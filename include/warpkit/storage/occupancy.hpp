// Which buckets of a ring hold events: a bit for each, so that empty ones are skipped 64 at a time.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>

#include <warpkit/base/vector.hpp>

namespace warpkit::detail {

class Occupancy {
 public:
  /// `buckets` is a power of two, and at least 64.
  explicit Occupancy(std::size_t buckets) : words_(buckets / 64) {}

  void set(std::size_t index) { words_[index / 64] |= bit(index); }
  void clear(std::size_t index) { words_[index / 64] &= ~bit(index); }

  /// How many empty buckets precede the first with events, going round the ring from `position`.
  /// It is the ring's size if all are empty.
  [[nodiscard]] std::size_t gap_from(std::size_t position) const {
    const std::size_t buckets = 64 * words_.size();
    for (std::size_t ahead = 0; ahead < buckets;) {
      const std::size_t index = (position + ahead) & (buckets - 1);
      const std::uint64_t bits = words_[index / 64] >> (index % 64);
      if (bits != 0) return ahead + static_cast<std::size_t>(std::countr_zero(bits));
      ahead += 64 - index % 64;
    }
    return buckets;
  }

 private:
  static std::uint64_t bit(std::size_t index) { return std::uint64_t{1} << (index % 64); }

  Vector<std::uint64_t> words_;
};

}  // namespace warpkit::detail
