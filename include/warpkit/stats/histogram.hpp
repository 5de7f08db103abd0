// A histogram of fixed size that finds its own range.
//
// The bits of a positive double rise with it, evenly within each power of two, so their leading
// part is a bin number on a nearly logarithmic scale. When the samples outgrow the bins, one more
// bit is dropped, which joins the bins in pairs (as in Epicoco and others, "UDDSketch: Accurate
// Tracking of Quantiles in Data Streams"). How many are dropped depends only on the least and the
// greatest magnitude of each sign, so a histogram is the same whatever the order of additions and
// merges.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

#include <warpkit/base/error.hpp>
#include <warpkit/random/arithmetic.hpp>

namespace warpkit::detail {

/// Which bin of a Histogram a sample belongs to. A key is the bits of a sample other than 0. Each
/// sign has a run of bins, the negative one first, numbered by the leading bits of the magnitude.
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

namespace warpkit {

/// Counts samples in bins whose range it finds itself. Zeros are counted separately, and the two
/// signs share the bins, each from its least magnitude to its greatest. Samples of one sign that
/// span a factor of a million get default bins up to 25% wide, and quantiles of a smooth
/// distribution within a few percent. It takes 8 bytes a bin, which checkpoint::Full copies for
/// every event.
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

  /// Throws an Error if the sample is not finite.
  void add(detail::Number auto sample) {
    const double x = detail::real(sample);
    if (x == 0) {
      ++zeros_;
      return;
    }
    const auto key = std::bit_cast<std::uint64_t>(x);
    if (key < words_.least || key > words_.greatest) [[unlikely]] {
      add_slowly(x);
      return;
    }
    ++counts_[(key >> words_.scale) - (words_.least >> words_.scale)];
  }

  [[nodiscard]] std::int64_t count() const {
    std::int64_t total = zeros_;
    for (const std::int64_t count : counts_) total += count;
    return total;
  }

  /// The extremes are exact; 0 without samples.
  [[nodiscard]] double min() const {
    const double least = words_.empty() ? 0 : value(words_.least);
    return zeros_ > 0 && least > 0 ? 0 : least;
  }
  [[nodiscard]] double max() const {
    const double greatest = value(words_.greatest);
    return zeros_ > 0 && greatest < 0 ? 0 : greatest;
  }

  /// The value that `share` of the samples do not exceed, interpolated within its bin; 0 without
  /// samples. Throws an Error unless `share` lies in [0, 1].
  [[nodiscard]] double quantile(double share) const {
    if (!(share >= 0) || share > 1)
      detail::throw_error("A quantile needs a share from 0 to 1, but got ", share, ".");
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
    const Binning binning(words_);
    std::vector<Bin> result;
    for (std::size_t i = binning.negative_bins(); i-- > 0;) {
      if (counts_[i] == 0) continue;
      const Binning::Span span = binning.span(i);
      result.push_back({-value(span.outer), -value(span.inner), counts_[i]});
    }
    if (zeros_ > 0) result.push_back({0, 0, zeros_});
    for (std::size_t i = binning.negative_bins(); i < Bins; ++i) {
      if (counts_[i] == 0) continue;
      const Binning::Span span = binning.span(i);
      result.push_back({value(span.inner), value(span.outer), counts_[i]});
    }
    return result;
  }

  /// Merges in the other's samples. The result does not depend on the order of merges.
  Histogram& operator+=(const Histogram& other) {
    zeros_ += other.zeros_;
    if (!other.words_.empty()) {
      cover(Binning(other.words_));
      absorb(other);
    }
    return *this;
  }

  friend Histogram operator+(Histogram a, const Histogram& b) { return a += b; }
  friend bool operator==(const Histogram&, const Histogram&) = default;

  void serialize(auto& archive) {
    archive(words_.least, words_.greatest, words_.scale, zeros_);
    for (std::int64_t& count : counts_) archive(count);
  }

 private:
  using Binning = detail::Binning;

  static double value(std::uint64_t key) { return std::bit_cast<double>(key); }

  /// For a new extreme, and for any sample once there are negative ones.
  [[gnu::noinline]] void add_slowly(double x) {
    if (!detail::is_finite(x))
      detail::throw_error("Histogram needs finite samples, but got ", x, ".");
    const auto key = std::bit_cast<std::uint64_t>(x);
    if (!Binning(words_).covers(key)) cover(Binning({.least = key, .greatest = key}));
    ++counts_[Binning(words_).bin(key)];
  }

  /// Widens the bins until they reach as far as those of `other` as well.
  void cover(const Binning& other) {
    const Histogram before = *this;
    words_ = Binning(words_).joined(other, Bins).words();
    counts_ = {};
    absorb(before);
  }

  /// Needs a range that contains that of `other`, whose bins are therefore no wider.
  void absorb(const Histogram& other) {
    const Binning ours(words_);
    const Binning theirs(other.words_);
    for (std::size_t i = 0; i < Bins; ++i) {
      if (other.counts_[i] != 0) counts_[ours.bin(theirs.key_in(i))] += other.counts_[i];
    }
  }

  // Snapshots hold these bytes.
  Binning::Words words_;
  std::int64_t zeros_ = 0;
  std::array<std::int64_t, Bins> counts_{};
};

}  // namespace warpkit
