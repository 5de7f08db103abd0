// Writes a value part by part, and reads it back. Snapshots hold these bytes, and docs/snapshots.md
// describes them.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <iterator>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

#include <warpkit/base/error.hpp>
#include <warpkit/serial/bytes.hpp>
#include <warpkit/serial/shape.hpp>

namespace warpkit::detail::serial {

class Encoder {
 public:
  /// `trace` follows the parts that go through cereal.
  explicit Encoder(Bytes& out, snapshot::Trace* trace = nullptr) : out_(&out), trace_(trace) {}

  template <class T>
  void write(const T& value) {
    constexpr Shape shape = shape_of<T>();
    const auto write_part = [this](const auto& part) { this->write(part); };
    if constexpr (shape == Shape::whole) {
      Serializer<T>::save(*out_, value);
    } else if constexpr (shape == Shape::cereal) {
      snapshot::Traced<T>::write(*out_, value, trace_);
    } else if constexpr (shape == Shape::aggregate) {
      members::for_each(value, write_part);
    } else if constexpr (shape == Shape::sequence || shape == Shape::tree ||
                         shape == Shape::table) {
      write_container(value);
    } else if constexpr (InOneBlock<T>) {
      out_->append(std::as_bytes(std::span(value)));
    } else {
      if constexpr (shape == Shape::optional) write_number(value.has_value());
      if constexpr (shape == Shape::variant) {
        if (value.valueless_by_exception())
          throw_error("a variant without a value cannot be saved");
        write_number(static_cast<std::uint32_t>(value.index()));
      }
      if constexpr (Heap<T>) write_function(AdaptorParts<T>::order(value));
      for_each_held(value, write_part);
    }
  }

 private:
  void write_number(auto number) { out_->append(std::as_bytes(std::span(&number, 1))); }

  template <class Function>
  void write_function(const Function& function) {
    if constexpr (!std::is_empty_v<Function>) write(function);
  }

  template <class T>
  void write_container(const T& container) {
    if (++depth_ > deepest_nesting) {
      throw_error("cannot save a ", type_name<T>(), " that is nested more than ", deepest_nesting,
                  " containers deep");
    }
    if constexpr (shape_of<T>() == Shape::tree) {
      write_function(container.key_comp());
    } else if constexpr (shape_of<T>() == Shape::table) {
      write_function(container.hash_function());
      write_function(container.key_eq());
      write_number(std::max(container.max_load_factor(), least_load_factor));
      write_number(std::uint64_t{container.bucket_count()});
      pad(container.bucket_count() / buckets_per_byte);
    }
    write_number(static_cast<std::uint64_t>(std::ranges::distance(container)));
    if constexpr (InOneBlock<T>) {
      out_->append(std::as_bytes(std::span(container)));
    } else {
      for (const typename T::value_type& element : container) {
        const std::size_t start = out_->size();
        if constexpr (Maps<T>) {
          write(element.first);
          write(element.second);
        } else {
          write(element);
        }
        if (out_->size() == start) pad(1);  // so that no length exceeds the bytes after it
      }
    }
    --depth_;
  }

  void pad(std::size_t bytes) {
    if (bytes != 0) std::memset(out_->extend(bytes), 0, bytes);
  }

  Bytes* out_;
  snapshot::Trace* trace_;
  int depth_ = 0;
};

/// Moves `entries`, which are elements or nodes, into an empty hash table. A table puts a new
/// element before the others of its bucket, and a new bucket before the others. Filled backwards,
/// with as many buckets, it has its old order and grows as it would have.
void fill_in_old_order(auto& table, auto& entries, std::size_t buckets, float load_factor) {
  // A table whose factor was lowered stays overfull until its next insertion.
  const std::size_t size = entries.size();
  const bool overfull = static_cast<double>(size) > static_cast<double>(buckets) * load_factor;
  const float while_filling = overfull ? static_cast<float>(size) : load_factor;
  if (table.max_load_factor() != while_filling) table.max_load_factor(while_filling);
  if (table.bucket_count() != buckets) table.rehash(buckets);
  for (; !entries.empty(); entries.pop_back()) table.insert(std::move(entries.back()));
  if (overfull) table.max_load_factor(load_factor);
}

/// Reads what an Encoder wrote. It believes no count that the remaining bytes do not bear out, and
/// a container grows only as its elements are read.
class Decoder {
 public:
  /// `trace` follows the parts that go through cereal.
  explicit Decoder(ByteReader& in, snapshot::Trace* trace = nullptr) : in_(&in), trace_(trace) {}

  template <class T>
  T read_whole() {
    try {
      return read<T>();
    } catch (const Error& error) {
      throw_error("cannot read a ", type_name<T>(), ": ", error.what());
    }
  }

 private:
  template <class T>
  T read() {
    constexpr Shape shape = shape_of<T>();
    if constexpr (std::is_same_v<T, bool>) {
      return read_flag();
    } else if constexpr (shape == Shape::whole) {
      return Serializer<T>::load(*in_);
    } else if constexpr (shape == Shape::cereal) {
      return snapshot::Traced<T>::read(*in_, trace_);
    } else if constexpr (shape == Shape::aggregate) {
      return read_aggregate<T>(PartsOf<T>{});
    } else if constexpr (shape == Shape::tuple) {
      return build<T>(PartsOf<T>{});
    } else if constexpr (shape == Shape::optional) {
      return read_flag() ? T(std::in_place, read<mp::mp_first<PartsOf<T>>>()) : T();
    } else if constexpr (shape == Shape::variant) {
      return read_variant<T>();
    } else if constexpr (shape == Shape::array) {
      T array{};
      fill(array);
      return array;
    } else if constexpr (shape == Shape::adaptor) {
      return read_adaptor<T>();
    } else if constexpr (shape == Shape::tree) {
      return read_tree<T>();
    } else if constexpr (shape == Shape::table) {
      return read_table<T>();
    } else {
      return read_sequence<T>();
    }
  }

  static void require(bool sound, const char* otherwise) {
    if (!sound) throw_error("the data is corrupt: ", otherwise);
  }

  void copy_to(void* target, std::size_t bytes) {
    if (bytes != 0) std::memcpy(target, in_->take(bytes).data(), bytes);
  }

  template <class Number>
  Number read_number() {
    Number number{};
    copy_to(&number, sizeof(number));
    return number;
  }

  bool read_flag() {
    const auto byte = read_number<std::uint8_t>();
    require(byte <= 1, "a bool is neither true nor false");
    return byte == 1;
  }

  std::size_t read_length(std::size_t least_bytes_each = 1) {
    const auto length = read_number<std::uint64_t>();
    require(length <= in_->size() / least_bytes_each, "a length exceeds the bytes that are left");
    require(depth_ < deepest_nesting, "containers are nested too deeply");
    return length;
  }

  void read_elements(std::size_t length, const auto& read_one) {
    ++depth_;
    for (; length != 0; --length) {
      const std::size_t before = in_->size();
      read_one();
      if (in_->size() == before) in_->take(1);
    }
    --depth_;
  }

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wmissing-braces"
#pragma GCC diagnostic ignored "-Wconversion"
  /// Braces evaluate from left to right.
  template <class T, class... Parts>
  T build(mp::mp_list<Parts...> /*parts*/) {
    return T{read<Parts>()...};
  }
#pragma GCC diagnostic pop

  template <class T, class... Members>
  T read_aggregate(mp::mp_list<Members...> /*members*/) {
    if constexpr (built_from_list<T>) {
      return build<T>(mp::mp_append<mp::mp_repeat_c<mp::mp_list<std::remove_all_extents_t<Members>>,
                                                    initialisers<Members>>...>{});
    } else {
      T value{};
      members::assign(
          members::CountOf<T>{}, value,
          [this]<class Member>(const Member&) { return this->read<Member>(); },
          [this](auto& array) { this->fill(array); });
      return value;
    }
  }

  template <class T>
  void fill(T& target) {
    if constexpr (shape_of<T>() != Shape::array) {
      target = read<T>();
    } else if constexpr (InOneBlock<T>) {
      copy_to(std::data(target), std::size(target) * sizeof(target[0]));
    } else {
      for (auto& element : target) fill(element);
    }
  }

  template <class T>
  T read_variant() {
    const auto index = read_number<std::uint32_t>();
    require(index < std::variant_size_v<T>, "a variant has no such alternative");
    return mp::mp_with_index<std::variant_size_v<T>>(index, [this]<class At>(At /*at*/) {
      return T(std::in_place_index<At::value>, this->read<mp::mp_at<PartsOf<T>, At>>());
    });
  }

  template <class Function>
  Function read_function() {
    if constexpr (std::is_empty_v<Function>) {
      return Function();
    } else {
      return read<Function>();
    }
  }

  template <class T>
  T read_adaptor() {
    using Container = typename T::container_type;
    if constexpr (Heap<T>) {
      // The constructor that takes a container makes a heap of it again, which may move its ties.
      T queue(read_function<typename T::value_compare>());
      auto heap = read<Container>();
      require(std::is_heap(heap.begin(), heap.end(), AdaptorParts<T>::order(queue)),
              "a priority queue is out of order");
      AdaptorParts<T>::container(queue) = std::move(heap);
      return queue;
    } else {
      return T(read<Container>());
    }
  }

  template <class T>
  T read_sequence() {
    using Element = typename T::value_type;
    T sequence;
    if constexpr (InOneBlock<T>) {
      sequence.resize(read_length(sizeof(Element)));
      copy_to(sequence.data(), sequence.size() * sizeof(Element));
    } else if constexpr (SinglyLinked<T>) {
      auto last = sequence.before_begin();
      read_elements(read_length(), [&] { last = sequence.insert_after(last, read<Element>()); });
    } else {
      const std::size_t length = read_length();
      if constexpr (shape_of<Element>() == Shape::whole && requires { sequence.reserve(length); })
        sequence.reserve(std::min(length, in_->size() / sizeof(Element)));
      read_elements(length, [&] { sequence.push_back(read<Element>()); });
    }
    return sequence;
  }

  /// An element of a set or a map, with a key that can be moved.
  template <class T>
  auto read_entry() {
    if constexpr (Maps<T>) {
      return build<mp::mp_rename<PartsOf<T>, std::pair>>(PartsOf<T>{});
    } else {
      return read<typename T::key_type>();
    }
  }

  /// Placed at the end, equal keys keep their order.
  template <class T>
  T read_tree() {
    T tree(read_function<typename T::key_compare>());
    read_elements(read_length(), [&] {
      const std::size_t before = tree.size();
      const auto at = tree.emplace_hint(tree.end(), read_entry<T>());
      require(tree.size() > before && std::next(at) == tree.end(), "keys are out of order");
    });
    return tree;
  }

  template <class T>
  T read_table() {
    const auto hash = read_function<typename T::hasher>();
    T table(0, hash, read_function<typename T::key_equal>());
    const auto load_factor = read_number<float>();
    require(load_factor >= least_load_factor, "a load factor is not valid");
    const auto buckets = read_number<std::uint64_t>();
    in_->take(buckets / buckets_per_byte);
    std::vector<decltype(read_entry<T>())> entries;
    read_elements(read_length(), [&] { entries.push_back(read_entry<T>()); });
    const std::size_t size = entries.size();
    fill_in_old_order(table, entries, buckets, load_factor);
    require(table.size() == size, "a key is repeated");
    return table;
  }

  ByteReader* in_;
  snapshot::Trace* trace_;
  int depth_ = 0;
};

}  // namespace warpkit::detail::serial
