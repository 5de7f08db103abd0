// Writes a value part by part. Snapshots hold these bytes, and docs/snapshots.md describes them.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <iterator>
#include <span>
#include <type_traits>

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

}  // namespace warpkit::detail::serial
