// A histogram of fixed size that finds its own range.
//
// The bits of a positive double rise with it, evenly within each power of two, so their leading
// part is a bin number on a nearly logarithmic scale. When the samples outgrow the bins, one more
// bit is dropped, which joins the bins in pairs (as in Epicoco and others, "UDDSketch: Accurate
// Tracking of Quantiles in Data Streams"). How many are dropped depends only on the least and the
// greatest magnitude of each sign, so a histogram is the same whatever the order of additions and
// merges.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "warpkit/base/error.hpp"
#include "warpkit/random/arithmetic.hpp"
#include "warpkit/stats/binning.hpp"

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
