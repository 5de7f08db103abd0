// The owner of the library's own objects. A std::unique_ptr instantiates a tuple and some forty
// functions for each type that it owns.
#pragma once

namespace warpkit::detail {

/// Its members do what those of std::unique_ptr do.
template <class T>
class UniquePtr {
 public:
  UniquePtr() = default;
  explicit UniquePtr(T* object) : object_(object) {}
  UniquePtr(UniquePtr&& other) noexcept : object_(other.release()) {}
  UniquePtr& operator=(UniquePtr&& other) noexcept { return reset(other.release()), *this; }
  ~UniquePtr() { delete object_; }

  T* release() {
    T* const object = object_;
    object_ = nullptr;
    return object;
  }

  void reset(T* object = nullptr) {
    const UniquePtr old(object_);
    object_ = object;
  }

  [[nodiscard]] T* get() const { return object_; }
  T& operator*() const { return *object_; }
  T* operator->() const { return object_; }
  explicit operator bool() const { return object_ != nullptr; }

 private:
  T* object_ = nullptr;
};

}  // namespace warpkit::detail
