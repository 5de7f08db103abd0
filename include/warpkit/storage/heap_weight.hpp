// The memory that a value owns outside itself, for the budget. A type's own `heap_bytes` comes
// first. Containers, tuples and plain structs are walked. What a class hides is measured now and
// then, by asking the allocator how much comes back when one is destroyed.
#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <cstddef>
#include <memory>
#include <type_traits>
#include <variant>

#if __has_include(<malloc.h>)
#include <malloc.h>
#endif

#include <warpkit/base/members.hpp>
#include <warpkit/base/type_traits.hpp>
#include <warpkit/model/types.hpp>

namespace warpkit::detail {

class HeapWeight {
 public:
  std::size_t bytes = 0;
  bool hidden = false;  ///< some part could not be walked

  template <class T>
  static HeapWeight of(const T& value) {
    if constexpr (requires(T & changeable) { changeable.heap_bytes(); })
      return {heap_bytes_of(value)};
    HeapWeight weight;
    weight.add(value);
    return weight;
  }

 private:
  static constexpr std::size_t per_allocation = 16;

  // NOLINTBEGIN(misc-no-recursion): as deep as the value is
  template <class T>
  void add(const T& value) {
    if constexpr (requires { static_cast<std::size_t>(value.heap_bytes()); }) {
      bytes += heap_bytes_of(value);
    } else if constexpr ((std::is_trivially_destructible_v<T> && !is_a<T, std::variant>) ||
                         is_a<T, std::shared_ptr> || is_a<T, std::weak_ptr>) {
      // It owns nothing, or nothing that a copy would double.
    } else if constexpr (OwningRange<T>) {
      add_range(value);
    } else if constexpr (Wrapper<T>) {
      for_each_held(value, [this](const auto& held) { this->add(held); });
    } else if constexpr (members::count<T>() > 0) {
      add_members(value, members::TypesOf<T>{});
    } else {
      hidden = true;
    }
  }

  /// What a member refers to is not its own.
  template <class T, class... Members>
  void add_members(const T& value, mp::mp_list<Members...> /*types*/) {
    members::apply(members::Count<sizeof...(Members)>{}, value, [&](const auto&... parts) {
      ((std::is_reference_v<Members> ? void() : add(parts)), ...);
    });
  }

  template <class T>
  void add_range(const T& range) {
    using Element = typename T::value_type;
    constexpr std::size_t deque_block = 512;
    if constexpr (requires { range.capacity(); }) {
      const std::size_t held = range.capacity() * sizeof(Element);
      const bool inside = requires { range.c_str(); }
      &&held < sizeof(T);
      if (held > 0 && !inside)
        bytes += (std::same_as<Element, bool> ? held / 8 : held) + per_allocation;
    } else if constexpr (requires { range.begin() + 1; }) {
      bytes += range.size() * sizeof(Element) + deque_block;
    } else {
      bytes += range.size() * (sizeof(Element) + 3 * sizeof(void*) + per_allocation);
    }
    if constexpr (!std::is_trivially_destructible_v<Element>) {
      for (const auto& element : range) add(element);
    }
  }
  // NOLINTEND(misc-no-recursion)
};

/// The usual weight of the values of one type that cannot be walked. Other threads allocate too, so
/// it is the median of the last few measurements.
class HiddenWeight {
 public:
  [[nodiscard]] std::size_t usual() const { return usual_; }

  /// Measuring may take a hundredth of the time.
  bool due() { return taken_ < 3 || (++asked_ % 32 == 0 && Clock::now() >= next_); }

  [[gnu::noinline]] void measure(const auto& destroy) {
    const auto began = Clock::now();
    const std::size_t before = allocated();
    destroy();
    recent_[taken_++ % recent_.size()] = before - std::min(before, allocated());
    auto sorted = recent_;
    const std::size_t count = std::min(taken_, sorted.size());
    std::sort(sorted.begin(), sorted.end());
    usual_ = sorted[sorted.size() - 1 - count / 2];
    const auto ended = Clock::now();
    next_ = ended + 100 * (ended - began);
  }

 private:
  using Clock = std::chrono::steady_clock;

  static std::size_t allocated() {
#if defined(__GLIBC__) && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 33)
    // Where malloc is replaced, the first call sets glibc's heap up, and no other may overlap it.
    [[maybe_unused]] static const struct mallinfo2 first = ::mallinfo2();
    const struct mallinfo2 heap = ::mallinfo2();
    return heap.uordblks + heap.hblkhd;
#else
    return 0;
#endif
  }

  std::size_t usual_ = 0;
  std::size_t taken_ = 0;
  unsigned asked_ = 0;
  Clock::time_point next_{};
  std::array<std::size_t, 5> recent_{};
};

/// Weighs the copies of an LP.
template <class Lp>
class CopyWeigher {
 public:
  std::size_t weigh(const Lp& copy) {
    const HeapWeight weight = HeapWeight::of(copy);
    if (!weight.hidden) return weight.bytes;
    if (hidden_.due()) {
      auto another = std::make_unique<Lp>(copy);
      hidden_.measure([&] { another.reset(); });
    }
    return std::max(weight.bytes, hidden_.usual());
  }

 private:
  HiddenWeight hidden_;
};

}  // namespace warpkit::detail
