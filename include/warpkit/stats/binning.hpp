// Which bin of a Histogram a sample belongs to. A key is the bits of a sample other than 0. Each
// sign has a run of bins, the negative one first, numbered by the leading bits of the magnitude.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

namespace warpkit::detail {

class Binning {
 public:
  /// The form that a Histogram stores. With one sign, the extremes bound the magnitudes, and
  /// `scale` is just the number of bits dropped. With both, it also has the leading bits of each
  /// sign's least magnitude; then `least` > `greatest`, as unsigned numbers.
  struct Words {
    std::uint64_t least = ~std::uint64_t{0};  ///< the key of the least sample other than 0
    std::uint64_t greatest = 0;
    std::uint64_t scale = 0;

    [[nodiscard]] bool empty() const { return greatest == 0; }
    friend bool operator==(const Words&, const Words&) = default;
  };

  /// Magnitudes, with both ends included.
  struct Span {
    std::uint64_t inner = ~std::uint64_t{0};
    std::uint64_t outer = 0;

    [[nodiscard]] bool empty() const { return outer == 0; }
  };

  explicit Binning(const Words& words) : dropped_(words.scale % 64) {
    if (words.empty()) return;
    if (words.least < sign) {
      positive_ = {words.least, words.greatest};
    } else if (words.greatest >= sign) {
      negative_ = {words.greatest - sign, words.least - sign};
    } else {
      negative_ = {words.scale >> (64 - kept) << lost, words.least - sign};
      positive_ = {words.scale << kept >> (64 - kept) << lost, words.greatest};
    }
  }

  [[nodiscard]] Words words() const {
    if (negative_.empty()) return {positive_.inner, positive_.outer, dropped_};
    if (positive_.empty()) return {negative_.outer + sign, negative_.inner + sign, dropped_};
    return {negative_.outer + sign, positive_.outer,
            negative_.inner >> lost << (64 - kept) | positive_.inner >> lost << 6 | dropped_};
  }

  /// The finest binning that covers both with `most` bins.
  [[nodiscard]] Binning joined(const Binning& other, std::size_t most) const {
    Binning both = *this;
    both.negative_ = hull(negative_, other.negative_);
    both.positive_ = hull(positive_, other.positive_);
    if (!both.negative_.empty() && !both.positive_.empty())
      both.dropped_ = std::max(dropped_, lost);
    while (both.bins(both.negative_) + both.bins(both.positive_) > most) ++both.dropped_;
    return both;
  }

  [[nodiscard]] bool covers(std::uint64_t key) const {
    const Span& side = key < sign ? positive_ : negative_;
    return key % sign >= side.inner && key % sign <= side.outer;
  }

  [[nodiscard]] std::size_t negative_bins() const { return bins(negative_); }

  [[nodiscard]] std::size_t bin(std::uint64_t key) const {
    return key < sign ? negative_bins() + (key >> dropped_) - first(positive_)
                      : ((key - sign) >> dropped_) - first(negative_);
  }

  [[nodiscard]] Span span(std::size_t bin) const {
    const bool negative = bin < negative_bins();
    const Span& side = negative ? negative_ : positive_;
    const std::uint64_t leading = first(side) + (negative ? bin : bin - negative_bins());
    return {std::max(side.inner, leading << dropped_),
            std::min(side.outer, ((leading + 1) << dropped_) - 1)};
  }

  [[nodiscard]] std::uint64_t key_in(std::size_t bin) const {
    return span(bin).outer + (bin < negative_bins() ? sign : 0);
  }

 private:
  static constexpr std::uint64_t sign = std::uint64_t{1} << 63;
  // Of a magnitude's 63 bits, two times `kept` fit beside the 6 of `dropped_`.
  static constexpr std::uint64_t kept = 29;
  static constexpr std::uint64_t lost = 63 - kept;

  static Span hull(const Span& a, const Span& b) {
    return {std::min(a.inner, b.inner), std::max(a.outer, b.outer)};
  }

  [[nodiscard]] std::uint64_t first(const Span& side) const { return side.inner >> dropped_; }

  [[nodiscard]] std::uint64_t bins(const Span& side) const {
    return side.empty() ? 0 : (side.outer >> dropped_) - first(side) + 1;
  }

  Span negative_;
  Span positive_;
  std::uint64_t dropped_;
};

}  // namespace warpkit::detail
