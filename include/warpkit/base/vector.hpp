// The growing array of the library's own data. A std::vector instantiates some fifty functions for
// each type of element, and with those of the engine a model takes a sixth longer to compile.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstring>
#include <initializer_list>
#include <new>
#include <type_traits>

namespace warpkit::detail {

/// The usual source of a Vector's memory.
template <std::size_t Alignment>
struct FreeStore {
  static constexpr bool is_plain = Alignment <= __STDCPP_DEFAULT_NEW_ALIGNMENT__;

  static void* allocate(std::size_t bytes) {
    return is_plain ? ::operator new(bytes) : ::operator new (bytes, std::align_val_t{Alignment});
  }
  static void free(void* block) {
    is_plain ? ::operator delete(block) : ::operator delete (block, std::align_val_t{Alignment});
  }
};

/// Moves the first `used` bytes of a block, which may be null, to a new one of `bytes`.
template <class Memory>
[[gnu::noinline]] void* reallocate(void* block, std::size_t used, std::size_t bytes) {
  void* larger = Memory::allocate(bytes);
  if (used != 0) std::memcpy(larger, block, used);
  Memory::free(block);
  return larger;
}

/// Its members do what those of std::vector do, but the arguments of `emplace_back`, `resize` and
/// `append` must not refer to its own elements.
template <class T, class Memory = FreeStore<alignof(T)>>
class Vector {
 public:
  using value_type = T;
  using size_type = std::size_t;
  using reference = T&;
  using const_reference = const T&;

  Vector() = default;
  [[gnu::noinline]] explicit Vector(std::size_t count) : Vector() {
    for (allocate(count); end_ != limit_; ++end_) new (static_cast<void*>(end_)) T();
  }
  Vector(std::size_t count, const T& value) : Vector() { resize(count, value); }
  /// Makes each element in its place from `make(index)`, so that it need not be movable.
  [[gnu::cold]] Vector(std::size_t count, const std::invocable<std::size_t> auto& make) : Vector() {
    for (allocate(count); end_ != limit_; ++end_) new (static_cast<void*>(end_)) T(make(size()));
  }
  Vector(std::initializer_list<T> elements) : Vector() { append(elements); }
  [[gnu::noinline]] Vector(const Vector& other) : Vector() { append(other); }
  Vector(Vector&& other) noexcept { swap(other); }
  Vector& operator=(Vector other) noexcept { return swap(other), *this; }
  ~Vector() {
    if constexpr (!std::is_trivially_destructible_v<T>) destroy_all();
    Memory::free(static_cast<void*>(begin_));
  }

  [[nodiscard]] std::size_t size() const { return static_cast<std::size_t>(end_ - begin_); }
  [[nodiscard]] std::size_t capacity() const { return static_cast<std::size_t>(limit_ - begin_); }
  [[nodiscard]] bool empty() const { return begin_ == end_; }

  // As with std::span, the elements of a constant Vector are not constant.
  [[nodiscard]] T* data() const { return begin_; }
  [[nodiscard]] T* begin() const { return begin_; }
  [[nodiscard]] T* end() const { return end_; }
  [[nodiscard]] T& front() const { return (*this)[0]; }
  [[nodiscard]] T& back() const { return (*this)[size() - 1]; }
  T& operator[](std::size_t index) const {
#ifdef _GLIBCXX_ASSERTIONS
    if (index >= size()) __builtin_trap();
#endif
    return begin_[index];
  }

  template <class... Arguments>
  T& emplace_back(Arguments&&... arguments) {
    if (end_ == limit_) [[unlikely]]
      reserve(2 * size() + 1);
    new (static_cast<void*>(end_)) T(static_cast<Arguments&&>(arguments)...);
    return *end_++;
  }
  void push_back(T element) { emplace_back(static_cast<T&&>(element)); }
  /// How many more elements fit. `claim` takes some of that room, and leaves it uninitialised.
  [[nodiscard]] std::size_t room() const { return static_cast<std::size_t>(limit_ - end_); }
  T* claim(std::size_t count) { return (end_ += count) - count; }
  void pop_back() { (--end_)->~T(); }
  void clear() {
    if constexpr (!std::is_trivially_destructible_v<T>) destroy_all();
    end_ = begin_;
  }

  void append(const auto& elements) {
    if (empty()) reserve(elements.size());
    for (const auto& element : elements) emplace_back(element);
  }

  [[gnu::noinline]] void resize(std::size_t count, const T& value = T()) {
    if (count > capacity()) reserve(count > 2 * size() ? count : 2 * size());
    while (size() > count) pop_back();
    for (; size() < count; ++end_) new (static_cast<void*>(end_)) T(value);
  }

  [[gnu::cold, gnu::noinline]] void reserve(std::size_t count) {
    if (count <= capacity()) return;
    if constexpr (std::is_trivially_copyable_v<T>) {
      const std::size_t used = size();
      begin_ = static_cast<T*>(
          reallocate<Memory>(static_cast<void*>(begin_), used * sizeof(T), count * sizeof(T)));
      end_ = begin_ + used;
      limit_ = begin_ + count;
    } else {
      Vector larger;
      larger.allocate(count);
      for (T* at = begin_; at != end_; ++at, ++larger.end_)
        new (static_cast<void*>(larger.end_)) T(static_cast<T&&>(*at));
      swap(larger);
    }
  }

  /// Calls `is_gone` once for each element, in order.
  void erase_if(const auto& is_gone) {
    T* kept = begin_;
    for (T* at = begin_; at != end_; ++at) {
      if (!is_gone(*at) && kept++ != at) kept[-1] = static_cast<T&&>(*at);
    }
    while (end_ != kept) pop_back();
  }

  void swap(Vector& other) noexcept {
    T* const mine[] = {begin_, end_, limit_};
    begin_ = other.begin_, end_ = other.end_, limit_ = other.limit_;
    other.begin_ = mine[0], other.end_ = mine[1], other.limit_ = mine[2];
  }

 private:
  [[gnu::noinline]] void destroy_all() {
    while (end_ != begin_) (--end_)->~T();
  }

  void allocate(std::size_t count) {
    if (count == 0) return;
    begin_ = end_ = static_cast<T*>(Memory::allocate(count * sizeof(T)));
    limit_ = begin_ + count;
  }

  T* begin_ = nullptr;
  T* end_ = nullptr;
  T* limit_ = nullptr;
};

}  // namespace warpkit::detail
