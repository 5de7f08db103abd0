// Lets LPs, events and results that own memory cross ranks and enter snapshots, through cereal:
//
//   struct Station {
//     std::deque<Job> waiting;
//     warpkit::Timer timeout;
//     void serialize(auto& archive) { archive(waiting, timeout); }
//   };
//
// Standard containers and trivially copyable members need nothing more. Include this before the
// first use of a Simulation, in every translation unit that has one for such a model.
#pragma once

#include <type_traits>

#include <cereal/types/array.hpp>
#include <cereal/types/deque.hpp>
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
#include <warpkit/model/error.hpp>
#include <warpkit/model/serializer.hpp>

namespace warpkit {
namespace detail {

template <class T>
concept NeedsCereal = !std::is_trivially_copyable_v<T> &&
                      cereal::traits::is_output_serializable<T, archives::Writer>::value &&
                      cereal::traits::is_input_serializable<T, archives::Reader>::value;

}  // namespace detail

template <detail::NeedsCereal T>
struct Serializer<T> {
  static_assert(
      std::is_default_constructible_v<T>,
      "cereal fills in an object that already exists, so this type "
      "needs a default constructor. Add one, or specialise warpkit::Serializer for the type.");

  static void save(Bytes& out, const T& value) {
    detail::archives::Writer writer(out);
    writer(value);
    writer.serializeDeferments();
    writer.pad();
  }

  static T load(ByteReader& in) {
    detail::archives::Reader reader(in);
    T value = T();
    try {
      reader(value);
      reader.serializeDeferments();
    } catch (const std::runtime_error& error) {
      throw Error(detail::text("cannot read a ", detail::type_name<T>(), ": ", error.what()));
    }
    reader.skip_padding();
    return value;
  }
};

}  // namespace warpkit
