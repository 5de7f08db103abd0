// A histogram of fixed size that finds its own range.
//
// The bits of a positive double rise with it, evenly within each power of two, so their leading
// part is a bin number on a nearly logarithmic scale. When the samples outgrow the bins, one more
// bit is dropped, which joins the bins in pairs (as in Epicoco and others, "UDDSketch: Accurate
// Tracking of Quantiles in Data Streams"). How many are dropped depends only on the least and the
// greatest sample, so a histogram is the same whatever the order of additions and merges.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "warpkit/model/error.hpp"
#include "warpkit/random/arithmetic.hpp"

namespace warpkit {

/// For samples of 0 or more, in any unit. Zeros are counted apart, and at least half of the bins
/// lie between the least positive sample and the greatest. Samples that span a factor of a million
/// get default bins up to 25% wide, and quantiles of a smooth distribution within a few percent.
/// It takes 8 bytes a bin, which checkpoint::Full copies for every event.
template <std::size_t Bins = 128>
class Histogram {
  static_assert(Bins >= 2, "A Histogram needs 2 bins or more.");

 public:
  /// `count` samples lie in [low, high].
  struct Bin {
    double low;
    double high;
    std::int64_t count;
  };

  void add(detail::Number auto sample) {
    const double x = detail::real(sample);
    if (x == 0) {
      ++zeros_;
      return;
    }
    const auto key = std::bit_cast<std::uint64_t>(x);
    if (key < least_ || key > greatest_) [[unlikely]] {
      admit(x);
    }
    ++counts_[(key >> dropped_) - first()];
  }

  [[nodiscard]] std::int64_t count() const {
    std::int64_t total = zeros_;
    for (const std::int64_t count : counts_) total += count;
    return total;
  }

  /// The extremes are exact; 0 without samples.
  [[nodiscard]] double min() const { return zeros_ == 0 && any_positive() ? value(least_) : 0; }
  [[nodiscard]] double max() const { return value(greatest_); }

  /// The value that `share` of the samples do not exceed, interpolated within its bin; 0 without
  /// samples.
  [[nodiscard]] double quantile(double share) const {
    if (!(share >= 0) || share > 1) {
      throw Error(detail::text("A quantile needs a share from 0 to 1, but got ", share, "."));
    }
    double rank = detail::opaque(share * static_cast<double>(count()));
    for (const Bin& bin : bins()) {
      const auto size = static_cast<double>(bin.count);
      if (rank == size) return bin.high;
      if (rank < size) return bin.low + detail::opaque((bin.high - bin.low) * (rank / size));
      rank -= size;
    }
    return max();
  }

  /// The bins that hold samples, in rising order.
  [[nodiscard]] std::vector<Bin> bins() const {
    std::vector<Bin> result;
    if (zeros_ > 0) result.push_back({0, 0, zeros_});
    for (std::size_t i = 0; i < Bins; ++i) {
      if (counts_[i] == 0) continue;
      const std::uint64_t low = (first() + i) << dropped_;
      const std::uint64_t high = ((first() + i + 1) << dropped_) - 1;
      result.push_back({value(low < least_ ? least_ : low),
                        value(high > greatest_ ? greatest_ : high), counts_[i]});
    }
    return result;
  }

  Histogram& operator+=(const Histogram& other) {
    zeros_ += other.zeros_;
    if (other.any_positive()) {
      cover(other.least_, other.greatest_);
      absorb(other);
    }
    return *this;
  }

  friend Histogram operator+(Histogram a, const Histogram& b) { return a += b; }
  friend bool operator==(const Histogram&, const Histogram&) = default;

  void serialize(auto& archive) {
    archive(least_, greatest_, dropped_, zeros_);
    for (std::int64_t& count : counts_) archive(count);
  }

 private:
  static double value(std::uint64_t key) { return std::bit_cast<double>(key); }

  [[nodiscard]] bool any_positive() const { return greatest_ > 0; }
  [[nodiscard]] std::uint64_t first() const { return least_ >> dropped_; }

  [[gnu::noinline]] void admit(double x) {
    if (!detail::is_finite_and_not_negative(x)) {
      throw Error(detail::text("Histogram needs finite samples of 0 or more, but got ", x, "."));
    }
    cover(std::bit_cast<std::uint64_t>(x), std::bit_cast<std::uint64_t>(x));
  }

  /// Widens the bins until they reach from `least` to `greatest` as well.
  void cover(std::uint64_t least, std::uint64_t greatest) {
    const Histogram before = *this;
    if (least < least_) least_ = least;
    if (greatest > greatest_) greatest_ = greatest;
    while ((greatest_ >> dropped_) - first() >= Bins) ++dropped_;
    counts_ = {};
    absorb(before);
  }

  /// Needs a range that contains that of `other`, whose bins are therefore no wider.
  void absorb(const Histogram& other) {
    for (std::size_t i = 0; i < Bins; ++i) {
      if (other.counts_[i] == 0) continue;
      counts_[((other.first() + i) >> (dropped_ - other.dropped_)) - first()] += other.counts_[i];
    }
  }

  // The bits of the least and the greatest positive sample.
  std::uint64_t least_ = ~std::uint64_t{0};
  std::uint64_t greatest_ = 0;
  std::uint64_t dropped_ = 0;
  std::int64_t zeros_ = 0;
  std::array<std::int64_t, Bins> counts_{};
};

}  // namespace warpkit
