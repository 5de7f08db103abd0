// Whether a type can be walked, and if not, which of its parts is in the way and why.
#pragma once

#include <string_view>
#include <type_traits>

#include <warpkit/base/error.hpp>
#include <warpkit/serial/shape.hpp>

namespace warpkit::detail::serial {

struct Obstacle {
  std::string_view type{};
  std::string_view reason{};  ///< completes a sentence about the type; empty if there is none
};

/// Stands in for a cereal archive. Never evaluated.
struct AnyArchive {
  using is_loading = std::false_type;
  using is_saving = std::true_type;
  AnyArchive& operator()(auto&&... /*values*/) { return *this; }
  AnyArchive& operator&(auto&& /*value*/) { return *this; }
};

/// A name that both bases have is ambiguous, whatever its kind or access in the other.
struct CerealNames {
  int serialize;
};
template <class T>
struct WithCerealNames : T, CerealNames {};

/// Finds a private one too. Data of that name, or a function that is not a template, is not meant
/// for cereal.
template <class T>
concept HasSerializeTemplate =
    std::is_class_v<T> && !std::is_final_v<T> && !requires(WithCerealNames<T> & both) {
  both.serialize;
}
&&!requires { &T::serialize; };

template <class T, class... Version>
concept TakesArchive = requires(T& value, AnyArchive& archive, Version... version) {
  value.serialize(archive, version...);
}
|| requires(T& value, AnyArchive& archive, Version... version) {
  serialize(archive, value, version...);
}
|| requires(T& value, AnyArchive& archive, Version... version) {
  value.save(archive, version...);
  value.load(archive, version...);
}
|| requires(T& value, AnyArchive& archive, Version... version) {
  save(archive, value, version...);
  load(archive, value, version...);
};

template <class T>
concept MeantForCereal = HasSerializeTemplate<T> || TakesArchive<T> || TakesArchive<T, unsigned>;

/// cereal takes a class that derives from a container for that container, whatever else it has.
template <class T>
concept PosesAsContainer = !MeantForCereal<T> && requires {
  typename T::value_type;
};

/// A pointer, or a view or an iterator of the standard library.
template <class T>
concept IsAddress = std::is_pointer_v<T> ||(is_from_std<T>() && !std::is_aggregate_v<T> &&
                                            requires(T & view) { view.data(); }) ||
                    (is_from_std<T>() && requires { typename T::iterator_category; });

template <class T>
constexpr bool may_hold_address() {
  if constexpr (alignof(T) < alignof(void*) || std::is_arithmetic_v<T> || std::is_enum_v<T>) {
    return false;
  } else if constexpr (std::is_array_v<T>) {
    return may_hold_address<std::remove_all_extents_t<T>>();
  } else if constexpr (members::count_thoroughly<T>() > 0) {
    return []<class... Members>(mp::mp_list<Members...>) {
      return (
          may_hold_address<std::conditional_t<std::is_reference_v<Members>, void*, Members>>() ||
          ...);
    }(members::TypesOf<T>{});
  } else {
    return true;
  }
}

/// Whether a `T` can be given a value after it has been made.
template <class T>
concept Fillable =
    std::is_default_constructible_v<T> && std::is_move_assignable_v<std::remove_all_extents_t<T>>;

template <class T, class... Enclosing>
constexpr Obstacle obstacle_in();

template <class... Found>
constexpr Obstacle first_of(const Found&... found) {
  Obstacle first;
  ((first = first.reason.empty() ? found : first), ...);
  return first;
}

template <class Function, class... Enclosing>
constexpr Obstacle obstacle_in_function() {
  constexpr Obstacle found{
      type_name<Function>(),
      "orders or hashes a container, and may hold an address. Use a struct of numbers, or an empty "
      "one, or specialise warpkit::Serializer for the container's owner."};
  if constexpr (std::is_empty_v<Function>) {
    return std::is_default_constructible_v<Function> ? Obstacle{} : found;
  } else if constexpr (IsVerbatim<Function>) {
    return may_hold_address<Function>() ? found : obstacle_in<Function, Enclosing...>();
  } else {
    return obstacle_in<Function, Enclosing...>();
  }
}

template <class T, class... Enclosing, class... Parts, class... Functions>
constexpr Obstacle obstacle_in_parts(mp::mp_list<Parts...> /*parts*/,
                                     mp::mp_list<Functions...> /*functions*/) {
  const Obstacle found = first_of(obstacle_in<Parts, T, Enclosing...>()...,
                                  obstacle_in_function<Functions, T, Enclosing...>()...);
  if (!found.reason.empty()) return found;
  bool builds = true;
  if constexpr (shape_of<T>() == Shape::array && !std::is_array_v<T>) {
    builds = (Fillable<Parts> && ...);
  } else if constexpr (shape_of<T>() == Shape::aggregate) {
    builds = built_from_list<T> || (Fillable<T> && (Fillable<Parts> && ...));
  }
  if (builds) return {};
  return {
      type_name<T>(),
      "has an array, and parts that cannot be made first and assigned later, such as constants. "
      "Use a std::vector, or specialise warpkit::Serializer."};
}

/// A type that recurs within itself is no obstacle, unless something else in it is.
template <class T, class... Enclosing>
constexpr Obstacle obstacle_in() {
  constexpr std::string_view address =
      "is an address, which means nothing in another process. Hold an id or an index instead, or "
      "specialise warpkit::Serializer for its owner.";
  constexpr std::string_view closed =
      "is neither a standard container nor a plain aggregate: one of up to 40 public members, with "
      "no constructor, base or anonymous union. Give it or its owner `void serialize(auto& "
      "archive)` and "
      "include <warpkit/adapters/cereal.hpp>, or specialise warpkit::Serializer.";
  const auto unless = [](bool fine, std::string_view reason) {
    return fine ? Obstacle{} : Obstacle{type_name<T>(), reason};
  };
  if constexpr ((std::is_same_v<T, Enclosing> || ...)) {
    return {};
  } else if constexpr (!std::is_object_v<T>) {
    return unless(false, address);
  } else if constexpr (std::is_volatile_v<T> ||
                       !std::is_move_constructible_v<std::remove_all_extents_t<T>>) {
    return unless(false,
                  "is volatile or cannot be moved. Specialise warpkit::Serializer for its owner.");
  } else if constexpr (constexpr Shape shape = shape_of<T>(); shape == Shape::whole) {
    return first_of(unless(!IsAddress<T> || !IsVerbatim<T>, address),
                    unless(Serializable<T>, "has a Serializer that lacks `save` or `load`."));
  } else if constexpr (shape == Shape::cereal) {
    return first_of(unless(!PosesAsContainer<T>, closed),
                    unless(std::is_default_constructible_v<T>,
                           "needs a default constructor for cereal to fill it in."));
  } else if constexpr (requires { requires !is_from_std<T>() && MeantForCereal<T>; }) {
    return unless(false,
                  "has a `serialize` function, which takes effect only with "
                  "<warpkit/adapters/cereal.hpp>. Include that before the first use of a "
                  "Simulation, or remove the function from a plain aggregate.");
  } else if constexpr (shape == Shape::opaque) {
    return unless(false, closed);
  } else {
    return obstacle_in_parts<T, Enclosing...>(PartsOf<T>{}, FunctionsOf<T>{});
  }
}

template <class T>
concept Walkable = std::is_class_v<T> && obstacle_in<T>()
.reason.empty();

}  // namespace warpkit::detail::serial
