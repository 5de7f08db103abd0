// One thread's events of one window, sorted by the block of their target for any thread to read.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include <warpkit/storage/bucket.hpp>
#include <warpkit/window/lp_index.hpp>

namespace warpkit::detail {

/// The events of one batch for one block.
template <class Event>
struct Slice {
  std::span<const Event> events;
  std::uint32_t block = 0;
  const Slice* next = nullptr;  ///< of another batch, for the same block
};

template <class Event>
class Batch {
 public:
  [[nodiscard]] std::span<const Event> events() const { return {events_.data(), size_}; }

  /// Those that are not empty, in the order of their blocks.
  std::span<Slice<Event>> slices() { return slices_; }

  [[nodiscard]] std::size_t bytes() const {
    return (events_.capacity() + scratch_.capacity()) * sizeof(Event) +
           slices_.capacity() * sizeof(Slice<Event>) + ranks_.capacity() * sizeof(std::uint32_t);
  }

  /// Replaces the content by that of `bucket`, whose chunks go back to `pool`.
  void fill(Bucket<Event> bucket, Pool& pool, const Blocks blocks) {
    slices_.clear();
    size_ = bucket.size();
    if (size_ == 0) return;
    make_room(events_);
    make_room(ranks_);
    const auto in_bucket = [&](const auto& visit) {
      bucket.for_each_chunk([&](std::span<const Event> chunk, const Event* ahead) {
        for (const Event& event : chunk) {
          __builtin_prefetch(ahead++);
          visit(event);
        }
      });
    };
    if (blocks.count() <= most_digits) {
      sort(in_bucket, events_.data(), blocks.count(),
           [=](const Event& event) { return blocks.of(event); });
      for (std::uint32_t block = 0; block < blocks.count(); ++block)
        add_slice(block, starts_[block], starts_[block + 1]);
    } else {
      sort_in_two_passes(in_bucket, blocks);
    }
    bucket.clear(pool);
  }

  /// Two passes sort so many blocks.
  static constexpr std::uint32_t most_blocks = 1U << 16U;

 private:
  using Events = Vector<Event, Pages>;

  /// A counter for every block on every thread would grow with the square of the threads.
  static constexpr std::uint32_t most_digits = 256;

  template <class Buffer>
  void make_room(Buffer& buffer) const {
    if (buffer.size() < size_ || buffer.size() > 8 * size_ + 16384)
      buffer = Buffer(size_ + size_ / 4);
  }

  void add_slice(std::uint32_t block, std::size_t from, std::size_t to) {
    if (from < to) slices_.push_back({{events_.data() + from, to - from}, block});
  }

  /// A stable counting sort. It leaves where each digit's events begin in `starts_`, and after
  /// those their end. Ranks are noted while counting, so that the loop that moves the events reads
  /// nothing that it writes; `scatter` says why that is faster.
  void sort(const auto& for_each, Event* out, std::uint32_t digits, const auto digit_of) {
    std::uint32_t* const starts = starts_.data();
    std::fill_n(starts, digits + 1, 0);
    std::uint32_t* rank = ranks_.data();
    for_each([=, &rank](const Event& event) { *rank++ = starts[digit_of(event)]++; });
    for (std::uint32_t digit = 0, sum = 0; digit <= digits; ++digit)
      sum += std::exchange(starts[digit], sum);
    rank = ranks_.data();
    for_each([=, &rank](const Event& event) { out[starts[digit_of(event)] + *rank++] = event; });
  }

  [[gnu::noinline]] void sort_in_two_passes(const auto& in_bucket, const Blocks blocks) {
    make_room(scratch_);
    const auto bits = static_cast<unsigned>(std::bit_width(blocks.count() - 1) + 1) / 2;
    const std::uint32_t digits = 1U << bits;
    sort(in_bucket, scratch_.data(), digits,
         [=](const Event& event) { return blocks.of(event) & (digits - 1); });
    const auto in_scratch = [&](const auto& visit) {
      for (const Event& event : std::span(scratch_.data(), size_)) visit(event);
    };
    sort(in_scratch, events_.data(), digits,
         [=](const Event& event) { return blocks.of(event) >> bits; });
    for (std::size_t from = 0, to = 0; from < size_; from = to) {
      const std::uint32_t block = blocks.of(events_[from]);
      while (to < size_ && blocks.of(events_[to]) == block) ++to;
      add_slice(block, from, to);
    }
  }

  Events events_;
  std::size_t size_ = 0;
  Vector<Slice<Event>> slices_;
  Events scratch_;
  Vector<std::uint32_t> ranks_;  ///< by event: how many before it have the same digit
  std::array<std::uint32_t, most_digits + 1> starts_{};
};

}  // namespace warpkit::detail
