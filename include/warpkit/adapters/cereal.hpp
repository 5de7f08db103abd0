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

#include <memory>
#include <type_traits>
#include <valarray>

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
#include <warpkit/snapshot/structure.hpp>

namespace warpkit {
namespace detail {

/// cereal claims every standard container, whatever it holds, and then fails to compile. The engine
/// asks about types that may never leave their process, so this looks inside.
template <class T>
constexpr bool archivable() {
  using serial::Shape;
  constexpr Shape shape = std::is_class_v<T> ? serial::standard_shape<T>() : Shape::opaque;
  if constexpr (is_a<T, std::shared_ptr> || is_a<T, std::unique_ptr> || is_a<T, std::weak_ptr>) {
    using Target = std::remove_const_t<mp::mp_first<T>>;
    if constexpr (std::is_object_v<Target> && requires { sizeof(Target); })
      return std::is_polymorphic_v<Target> || archivable<Target>();
    return false;
  } else if constexpr (shape == Shape::tuple || shape == Shape::variant) {
    return []<class... Parts>(mp::mp_list<Parts...>) {
      return (archivable<Parts>() && ...);
    }(serial::PartsOf<T>{});
  } else if constexpr (shape != Shape::opaque && serial::Maps<T>) {
    return archivable<typename T::key_type>() && archivable<typename T::mapped_type>();
  } else if constexpr (shape != Shape::opaque || is_a<T, std::valarray>) {
    return archivable<typename T::value_type>();
  } else {
    return !archives::Unlisted<T> &&
           cereal::traits::is_output_serializable<T, archives::Writer>::value &&
           cereal::traits::is_input_serializable<T, archives::Reader>::value;
  }
}

template <class T>
concept NeedsCereal = !std::is_trivially_copyable_v<T> && archivable<T>();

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
      throw_error("cannot read a ", type_name<T>(), ": ", error.what());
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
