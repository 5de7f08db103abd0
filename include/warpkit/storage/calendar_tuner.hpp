// Chooses the calendar's bucket width and ring size from the buckets that it has emptied.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>

#include <warpkit/model/time.hpp>

namespace warpkit::detail {

class CalendarTuner {
 public:
  /// Events per bucket. The square root balances the head, which is sorted, against the tails of
  /// the other buckets, which are written: both should stay in the cache. While the cache has room
  /// for more tails, a head that can be sorted by ranks is better.
  [[nodiscard]] std::size_t target(std::size_t population) const {
    const std::size_t root = std::size_t{1} << (std::bit_width(population) / 2);
    const std::size_t best = population > many_ ? std::min<std::size_t>(4 * root, 1024)
                                                : std::min<std::size_t>(2 * root, 56);
    return std::max<std::size_t>(8, best >> narrowing_);
  }

  /// Enough for eight mean delays, unless the buckets' spare room would outweigh the events.
  [[nodiscard]] std::size_t ring_size(std::size_t population) const {
    const std::size_t most = std::max<std::size_t>(1024, population / 32);
    return std::bit_ceil(std::clamp<std::size_t>(8 * population / target(population), 64, most));
  }

  /// `count` events, with times from `low` to `high`, come up for execution from the open bucket.
  void served(std::size_t count, Stamp low, Stamp high) {
    if (open_ == 0) open_first_ = low;
    if (served_ == 0) first_ = low;
    open_ += count;
    served_ += count;
    last_ = high;
  }

  /// An event with a delay had to pass many others in the bucket that was being served.
  void landed_deep_in_head() { ++in_head_; }

  void close_bucket(std::size_t population) {
    // No width can part events that share a time.
    const std::size_t size = open_first_ == last_ ? std::min(open_, target(population)) : open_;
    weighted_ += static_cast<double>(open_) * static_cast<double>(size);
    open_ = 0;
  }

  /// True once enough was served to pay for moving every event.
  [[nodiscard]] bool due(std::size_t population) const { return served_ > population / 2 + 512; }

  /// The width that suits what was served since the last call.
  double review(double width, std::size_t population, TimeScale scale) {
    close_bucket(population);
    many_ = population > many_ ? 12000 : 24000;  // so that one near the line does not flap
    const auto served = static_cast<double>(served_);
    if (in_head_ > served_ / 8 && target(population) > 8) ++narrowing_;
    if (in_head_ < served_ / 64 && narrowing_ > 0) --narrowing_;
    const auto wanted = static_cast<double>(target(population));
    const double seen = weighted_ / served;  // the size of the bucket that the mean event was in
    double better = width * wanted / seen;
    // Buckets of one event do not show how much too narrow they are; the time covered does.
    if (seen < 1.5) better = std::max(better, wanted * scale.span(first_, last_) / served);
    restart();
    return better;
  }

  void restart() {
    served_ = open_ = in_head_ = 0;
    weighted_ = 0;
  }

 private:
  std::size_t served_ = 0;
  std::size_t open_ = 0;
  std::size_t in_head_ = 0;
  double weighted_ = 0;
  Stamp first_ = 0;
  Stamp open_first_ = 0;
  Stamp last_ = 0;
  std::size_t many_ = 24000;
  unsigned narrowing_ = 0;
};

}  // namespace warpkit::detail
