// Compares what two rehearsals of one event have done, for the checking mode.
#pragma once

#include <concepts>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <ranges>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include <warpkit/base/members.hpp>
#include <warpkit/base/sort.hpp>
#include <warpkit/base/type_traits.hpp>
#include <warpkit/base/vector.hpp>
#include <warpkit/engine/engine.hpp>
#include <warpkit/host/once.hpp>
#include <warpkit/serial/serializer.hpp>

namespace warpkit::detail {

template <class T>
concept CompleteObject = std::is_object_v<T> && requires {
  sizeof(T);
};

template <class T>
concept SmartPointer = CompleteObject<typename T::element_type> && requires(const T& pointer) {
  { pointer.get() } -> std::same_as<typename T::element_type*>;
};

/// A path is a range of paths, which would never end.
template <class T>
concept Container =
    std::ranges::forward_range<const T> && !std::same_as<std::ranges::range_value_t<const T>, T>;

/// A value, taken apart so that it can be compared with itself later. It holds what the value
/// means: no padding, no capacity and no address, but what containers hold and pointers lead to.
class Image {
 public:
  /// The names of types that cannot be seen into are added to `opaque`, which stays a sorted set.
  explicit Image(std::vector<std::string>& opaque) : opaque_(&opaque) {}

  template <class T>
  void take(const T& value) {
    clear();
    append(value);
  }

  template <class T>
  void append(const T& value) {
    root_ = {reinterpret_cast<const std::byte*>(std::addressof(value)), sizeof(T)};
    place_ = {};
    add(value);
  }

  WARPKIT_DETAIL_SHELL void clear();

  void append_bytes(std::string_view bytes) {
    place_ = {};
    raw(bytes.data(), bytes.size(), false);
  }

  /// Names the first place in which the two differ, if any.
  [[nodiscard]] WARPKIT_DETAIL_SHELL std::optional<std::string> difference(
      const Image& other) const;

 private:
  struct Place {
    std::size_t member = 0;  ///< of the root, from 1; 0 if unknown
    std::string_view type;   ///< of that member
    std::size_t offset = 0;  ///< in the root, of the innermost part that lies in it
    bool inside = true;      ///< the leaf itself lies in the root
    int pointers = 0;        ///< that were followed to get here
  };

  /// Bytes; or a copy for the type's own `==`, which overrules the `parts` leaves after it.
  struct Leaf {
    Place place;
    std::size_t begin = 0;
    std::size_t size = 0;
    bool verbatim = false;  ///< the bytes are the object's own
    std::shared_ptr<const void> copy{};
    bool (*equal)(const void*, const void*) = nullptr;
    std::size_t parts = 0;
  };

  /// Stands in for a cereal archive that saves, so that `serialize` shows it the private members.
  struct Archive : serial::AnyArchive {
    Image* image;

    Archive& operator()(const auto&... values) { return (image->add(values), ..., *this); }
    Archive& operator&(const auto& value) { return (*this)(value); }
  };

  [[nodiscard]] std::string_view content(const Leaf& leaf) const {
    return std::string_view(bytes_).substr(leaf.begin, leaf.size);
  }

  WARPKIT_DETAIL_SHELL static std::string describe(const Leaf& leaf, std::size_t byte);

  WARPKIT_DETAIL_SHELL void raw(const void* data, std::size_t size, bool verbatim = true);

  WARPKIT_DETAIL_SHELL void note_opaque(std::string_view type);

  void fact(std::size_t number) { raw(&number, sizeof(number), false); }

  template <class T>
  void add(const T& value) {
    const Place outer = place_;
    const auto* address = reinterpret_cast<const std::byte*>(std::addressof(value));
    place_.inside = std::greater_equal{}(address, root_.data()) &&
                    std::less{}(address, root_.data() + root_.size());
    if (place_.inside) place_.offset = static_cast<std::size_t>(address - root_.data());
    add_standard(value);
    place_ = outer;
  }

  template <class T>
  void add_standard(const T& value) {
    if constexpr (std::same_as<T, long double>) {  // which has padding of its own
      add(static_cast<double>(value));
      add(static_cast<double>(value - static_cast<double>(value)));
    } else if constexpr (std::is_pointer_v<T>) {
      // A raw pointer may be stale, so only plain data is read through it.
      using Target = std::remove_pointer_t<T>;
      if constexpr (CompleteObject<Target>) {
        follow<std::is_trivially_copyable_v<Target>>(value);
      } else {
        fact(value != nullptr);
      }
    } else if constexpr (std::is_scalar_v<T>) {
      raw(&value, sizeof(T));
    } else if constexpr (SmartPointer<T>) {
      follow<true>(value.get());
    } else if constexpr (Container<T>) {
      add_range(value);
    } else if constexpr (requires {
                           value.has_value();
                           *value;
                         }) {
      fact(value.has_value());
      if (value.has_value()) add(*value);
    } else if constexpr (
        Wrapper<T> || requires { std::variant_size<T>::value; } ||
        requires { std::tuple_size<T>::value; }) {
      if constexpr (requires { value.valueless_by_exception(); }) fact(value.index());
      for_each_held(value, [this](const auto& held) { this->add(held); });
    } else if constexpr (!std::is_empty_v<T>) {
      add_class(value);
    }
  }

  template <bool Readable, class T>
  void follow(T* pointer) {
    fact(pointer != nullptr);
    if constexpr (Readable && !std::is_const_v<T> && !std::is_volatile_v<T>) {
      if (pointer == nullptr || place_.pointers == 2) return;  // pointers may form a cycle
      ++place_.pointers;
      ++pointers_followed_;
      add(*pointer);
    }
  }

  template <class T>
  void add_range(const T& range) {
    using Item = std::ranges::range_value_t<const T>;
    fact(static_cast<std::size_t>(std::ranges::distance(range)));
    if constexpr (std::ranges::contiguous_range<const T> &&
                  (std::is_integral_v<Item> || std::same_as<Item, double>)) {
      const auto* first = std::ranges::data(range);
      raw(first, std::ranges::size(range) * sizeof(Item),
          static_cast<const void*>(first) == std::addressof(range));
    } else if constexpr (requires { typename T::hasher; }) {
      Vector<Image> items;
      for (const auto& item : range) items.emplace_back(*opaque_).take(item);
      sort_by(items, [](const Image& item) { return std::string_view(item.bytes_); });
      for (const Image& item : items) raw(item.bytes_.data(), item.bytes_.size(), false);
    } else {
      for (const auto& item : range) add(item);
    }
  }

  template <class T>
  void add_class(const T& value) {
    constexpr bool comparable = std::equality_comparable<T> && std::is_copy_constructible_v<T>;
    const std::size_t head = leaves_.size();
    const std::size_t followed = pointers_followed_;
    if constexpr (comparable) leaves_.push_back({place_});
    const bool seen = add_parts(value);
    if constexpr (comparable) {
      if (pointers_followed_ != followed) return;  // a copy would share what they lead to
      auto copy = std::make_shared<const T>(value);
      const std::size_t parts = leaves_.size() - head - 1;
      // A copy with a NaN, or one made wrongly, differs from the start and can settle nothing.
      const bool faithful = *copy == value;
      fact(faithful);
      if (!faithful) return;
      Leaf& leaf = leaves_[head];
      leaf.copy = std::move(copy);
      leaf.parts = parts;
      leaf.equal = [](const void* a, const void* b) -> bool {
        return *static_cast<const T*>(a) == *static_cast<const T*>(b);
      };
    } else if (!seen) {
      note_opaque(type_name<T>());
    }
  }

  template <class T>
  bool add_parts(const T& value) {
    if constexpr (members::count<T>() > 0) {
      const bool is_root = place_.member == 0;
      members::for_each(value, [&]<class Member>(const Member& member) {
        if (is_root)
          place_ = {place_.member + 1, type_name<Member>(), place_.offset, true, place_.pointers};
        add(member);
      });
    } else if constexpr (requires(T & lp, Archive & archive) { lp.serialize(archive); }) {
      Archive archive{{}, this};
      const_cast<T&>(value).serialize(archive);
    } else if constexpr (std::has_unique_object_representations_v<T>) {
      raw(std::addressof(value), sizeof(T));
#if __has_builtin(__builtin_clear_padding)
    } else if constexpr (std::is_trivially_copyable_v<T> && std::is_copy_constructible_v<T>) {
      T copy(value);
      __builtin_clear_padding(std::addressof(copy));
      raw(std::addressof(copy), sizeof(T));
#endif
    } else if constexpr (!std::is_trivially_copyable_v<T> && Serializable<T>) {
      Bytes saved = encode(value);
      raw(saved.data(), saved.size(), false);
    } else {
      return false;
    }
    return true;
  }

  std::vector<std::string>* opaque_;
  std::span<const std::byte> root_;
  Place place_;
  std::size_t pointers_followed_ = 0;
  std::string bytes_;
  Vector<Leaf> leaves_;
};

/// The outcomes of an event's two rehearsals. It takes the handler's actions too, and records them
/// in place of carrying them out.
class Rehearsals : public Actions {
 public:
  /// Runs until `end`, which comes as in engine/host.hpp and as a stamp. Returns the types that
  /// could not be compared.
  WARPKIT_DETAIL_SHELL std::vector<std::string> run(Engine& engine, bool is_sequential,
                                                    std::uint64_t end, Stamp end_stamp,
                                                    FunctionRef<void(Kernel&)> execute_next);

  WARPKIT_DETAIL_SHELL void add(Effect&& effect) final;
  WARPKIT_DETAIL_SHELL void add(Halt&& halt) final;

 protected:
  struct Outcome {
    Image state;
    Image actions;
  };

  /// The environment is set with each event, since the kernel does not exist yet.
  Rehearsals() : Actions(nullptr) {}

  WARPKIT_DETAIL_SHELL void begin(Outcome& outcome);
  /// Call in a catch block around the handler.
  WARPKIT_DETAIL_SHELL void note_exception();

  // These throw an Error that names the event. The first compares `scratch_` with `before_`.
  WARPKIT_DETAIL_SHELL void require_same_as_before(const char* before, const char* after) const;
  WARPKIT_DETAIL_SHELL void require_repeatable() const;

  EventHeader event_{};
  std::vector<std::string> opaque_;
  Image before_{opaque_};
  Image scratch_{opaque_};
  Outcome first_{Image(opaque_), Image(opaque_)};
  Outcome second_{Image(opaque_), Image(opaque_)};
  Image* notes_ = nullptr;  ///< the actions of the rehearsal in progress
};

}  // namespace warpkit::detail
