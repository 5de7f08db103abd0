// cereal archives over warpkit's byte buffers. They differ from cereal's binary ones in three ways:
// no stream, plain data needs no `serialize`, and a length is checked before it is believed.
//
// The check is that a container of n elements is followed by at least n bytes. Elements that write
// nothing would break that, so the writer pads the end until it holds.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <deque>
#include <list>
#include <span>
#include <type_traits>
#include <vector>

#include <cereal/archives/binary.hpp>
#include <cereal/cereal.hpp>

#include <warpkit/model/error.hpp>
#include <warpkit/serial/serializer.hpp>

// A namespace of their own, where cereal finds these `save` and `load` and nobody else does.
namespace warpkit::detail::archives {

class Writer : public cereal::OutputArchive<Writer, cereal::AllowEmptyClassElision> {
 public:
  explicit Writer(Bytes& out) : OutputArchive(this), out_(&out) {}

  void write(const void* data, std::size_t size) {
    out_->append({static_cast<const std::byte*>(data), size});
  }

  void write_length(cereal::size_type length) {
    put(*out_, length);
    least_end_ = std::max<std::size_t>(least_end_, out_->size() + length);
  }

  void pad() {
    while (out_->size() < least_end_) put(*out_, std::byte{0});
  }

 private:
  Bytes* out_;
  std::size_t least_end_ = 0;
};

class Reader : public cereal::InputArchive<Reader, cereal::AllowEmptyClassElision> {
 public:
  explicit Reader(ByteReader& in) : InputArchive(this), in_(&in), most_left_(in.size()) {}

  void read(void* data, std::size_t size) {
    if (size != 0) std::memcpy(data, in_->take(size).data(), size);
  }

  cereal::size_type read_length() {
    const auto length = get<cereal::size_type>(*in_);
    if (length > in_->size()) {
      throw Error(text("the data is corrupt: it announces ", length, " elements with only ",
                       in_->size(), " bytes left"));
    }
    most_left_ = std::min<std::size_t>(most_left_, in_->size() - length);
    return length;
  }

  void skip_padding() { in_->take(in_->size() - std::min(in_->size(), most_left_)); }

 private:
  ByteReader* in_;
  std::size_t most_left_;
};

/// Whether cereal knows what to do with the type. The question goes to other archives, which lack
/// the functions below. They do not list the wrappers that every archive unwraps by itself.
template <class T>
concept KnownToCereal =
    cereal::traits::is_output_serializable<T, cereal::BinaryOutputArchive>::value ||
    cereal::traits::is_input_serializable<T, cereal::BinaryInputArchive>::value ||
    std::is_base_of_v<cereal::detail::DeferredDataCore, T> ||
    std::is_base_of_v<cereal::traits::detail::BaseCastBase, T>;

/// Travels as its bytes.
template <class T>
concept Plain = std::is_arithmetic_v<T> ||
    (std::is_trivially_copyable_v<T> &&
     (std::is_class_v<T> || std::is_union_v<T>)&&!KnownToCereal<T>);

template <Plain T>
void save(Writer& writer, const T& value) {
  writer.write(&value, sizeof(T));
}

template <Plain T>
void load(Reader& reader, T& value) {
  reader.read(&value, sizeof(T));
}

template <class T>
void save(Writer& writer, const cereal::BinaryData<T>& block) {
  writer.write(block.data, block.size);
}

template <class T>
void load(Reader& reader, cereal::BinaryData<T>& block) {
  reader.read(block.data, block.size);
}

template <class T>
void save(Writer& writer, const cereal::NameValuePair<T>& named) {
  writer(named.value);
}

template <class T>
void load(Reader& reader, cereal::NameValuePair<T>& named) {
  reader(named.value);
}

template <class T>
void save(Writer& writer, const cereal::SizeTag<T>& tag) {
  writer.write_length(tag.size);
}

template <class T>
void load(Reader& reader, cereal::SizeTag<T>& tag) {
  tag.size = static_cast<std::remove_reference_t<T>>(reader.read_length());
}

/// cereal resizes a sequence and then fills it. With wide elements even a length that passes the
/// check could take far more memory than the data has bytes, so these grow as they are read.
template <class T>
concept Wide =
    (sizeof(T) > 32) && std::is_move_constructible_v<T>&& std::is_default_constructible_v<T>;

template <class Sequence>
void load_gradually(Reader& reader, Sequence& sequence) {
  sequence.clear();
  auto left = reader.read_length();
  // Elements must not move, since cereal::defer refers to them. Reserving touches no memory.
  if constexpr (requires { sequence.reserve(left); }) sequence.reserve(left);
  for (; left != 0; --left) reader(sequence.emplace_back());
}

template <Wide T, class Allocator>
void load(Reader& reader, std::vector<T, Allocator>& sequence) {
  load_gradually(reader, sequence);
}

template <Wide T, class Allocator>
void load(Reader& reader, std::deque<T, Allocator>& sequence) {
  load_gradually(reader, sequence);
}

template <Wide T, class Allocator>
void load(Reader& reader, std::list<T, Allocator>& sequence) {
  load_gradually(reader, sequence);
}

}  // namespace warpkit::detail::archives

CEREAL_REGISTER_ARCHIVE(warpkit::detail::archives::Writer)
CEREAL_REGISTER_ARCHIVE(warpkit::detail::archives::Reader)
CEREAL_SETUP_ARCHIVE_TRAITS(warpkit::detail::archives::Reader, warpkit::detail::archives::Writer)
