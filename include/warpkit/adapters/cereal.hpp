// Lets classes that own memory cross ranks and enter snapshots, through cereal:
//
//   class Station {
//     std::deque<Job> waiting_;
//     warpkit::Timer timeout_;
//
//    public:
//     void serialize(auto& archive) { archive(waiting_, timeout_); }
//   };
//
// Standard containers, plain aggregates and trivially copyable members need nothing more. Include
// this before the first use of a Simulation, in every translation unit that has one for such a
// model.
#pragma once
#include <warpkit/host/enter.inc>

#include <array>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

#include <cereal/types/array.hpp>
#include <cereal/types/base_class.hpp>
#include <cereal/types/deque.hpp>
#include <cereal/types/forward_list.hpp>
#include <cereal/types/list.hpp>
#include <cereal/types/map.hpp>
#include <cereal/types/memory.hpp>
#include <cereal/types/optional.hpp>
#include <cereal/types/queue.hpp>
#include <cereal/types/set.hpp>
#include <cereal/types/stack.hpp>
#include <cereal/types/string.hpp>
#include <cereal/types/tuple.hpp>
#include <cereal/types/unordered_map.hpp>
#include <cereal/types/unordered_set.hpp>
#include <cereal/types/utility.hpp>
#include <cereal/types/variant.hpp>
#include <cereal/types/vector.hpp>

#include <warpkit/adapters/cereal/archives.hpp>
#include <warpkit/adapters/cereal/containers.hpp>
#include <warpkit/base/error.hpp>
#include <warpkit/serial/serializer.hpp>
#include <warpkit/snapshot/trace.hpp>

namespace warpkit {
namespace detail {

template <template <class...> class>
struct TemplateTag {};

/// cereal claims every standard container, whatever it holds, and then fails to compile. The engine
/// asks about types that may never leave their process, so this looks inside.
template <class T>
inline constexpr bool archivable =
    !archives::Unlisted<T> && cereal::traits::is_output_serializable<T, archives::Writer>::value &&
    cereal::traits::is_input_serializable<T, archives::Reader>::value;

template <template <class...> class Template, template <class...> class... Candidates>
inline constexpr bool is_one_of = (std::is_same_v<TemplateTag<Template>, TemplateTag<Candidates>> ||
                                   ...);

template <template <class...> class Holder, class T, class... Rest>
requires is_one_of<Holder, std::vector, std::deque, std::list, std::forward_list, std::valarray,
                   std::set, std::multiset, std::unordered_set, std::unordered_multiset, std::queue,
                   std::priority_queue, std::stack, std::optional>
inline constexpr bool archivable<Holder<T, Rest...>> = archivable<T>;

template <template <class...> class Map, class Key, class T, class... Rest>
requires is_one_of<Map, std::map, std::multimap, std::unordered_map, std::unordered_multimap>
inline constexpr bool archivable<Map<Key, T, Rest...>> = archivable<Key> && archivable<T>;

template <template <class...> class Tuple, class... Types>
requires is_one_of<Tuple, std::pair, std::tuple, std::variant>
inline constexpr bool archivable<Tuple<Types...>> = (archivable<std::remove_const_t<Types>> && ...);

template <class T, std::size_t Size>
inline constexpr bool archivable<std::array<T, Size>> = archivable<T>;

template <class T>
constexpr bool archivable_target() {
  if constexpr (std::is_object_v<T> && requires { sizeof(T); }) {
    return std::is_polymorphic_v<T> || archivable<std::remove_const_t<T>>;
  } else {
    return false;
  }
}

template <class T>
inline constexpr bool archivable<std::shared_ptr<T>> = archivable_target<T>();

template <class T, class Deleter>
inline constexpr bool archivable<std::unique_ptr<T, Deleter>> = archivable_target<T>();

template <class T>
inline constexpr bool archivable<std::weak_ptr<T>> = archivable<std::shared_ptr<T>>;

template <class T>
concept NeedsCereal = !std::is_trivially_copyable_v<T> && archivable<T>;

template <class T>
struct snapshot::Traced {
  static void write(Bytes& out, const T& value, Trace* trace) {
    static_assert(
        std::is_default_constructible_v<T>,
        "cereal fills in an object that already exists, so this type "
        "needs a default constructor. Add one, or specialise warpkit::Serializer for the type.");
    archives::Writer writer(out, trace);
    writer(value);
    writer.serializeDeferments();
    writer.pad();
  }

  static T read(ByteReader& in, Trace* trace) {
    archives::Reader reader(in, trace);
    T value = T();
    try {
      reader(value);
      reader.serializeDeferments();
    } catch (const std::runtime_error& error) {
      throw Error(text("cannot read a ", type_name<T>(), ": ", error.what()));
    }
    reader.skip_padding();
    return value;
  }
};

}  // namespace detail

template <detail::NeedsCereal T>
struct Serializer<T> : private detail::snapshot::Traced<T> {
  static void save(Bytes& out, const T& value) { Serializer::write(out, value, nullptr); }
  static T load(ByteReader& in) { return Serializer::read(in, nullptr); }
};

}  // namespace warpkit

#include <warpkit/host/leave.inc>
