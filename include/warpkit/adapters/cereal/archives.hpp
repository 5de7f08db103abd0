// cereal archives over warpkit's byte buffers. They differ from cereal's binary ones in three ways:
// no stream, plain data needs no `serialize`, and a length is checked before it is believed.
//
// The check is that a container of n elements is followed by at least n bytes. Elements that write
// nothing would break that, so the writer pads the end until it holds.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <deque>
#include <list>
#include <type_traits>
#include <typeindex>
#include <utility>
#include <vector>

#include <cereal/archives/binary.hpp>
#include <cereal/cereal.hpp>

#include <warpkit/base/error.hpp>
#include <warpkit/serial/serializer.hpp>
#include <warpkit/snapshot/structure.hpp>

// A namespace of their own, where cereal finds these `save` and `load` and nobody else does.
namespace warpkit::detail::archives {
class Writer;
}

/// cereal's own enters each versioned class in a table of the whole process, and locks that only if
/// every translation unit defines CEREAL_THREAD_SAFE. This one reads the table and never writes it.
template <>
template <class T>
inline std::uint32_t cereal::OutputArchive<warpkit::detail::archives::Writer,
                                           cereal::AllowEmptyClassElision>::registerClassVersion() {
  static const std::size_t hash = std::type_index(typeid(T)).hash_code();
  static const std::uint32_t declared = [] {
    using Table = cereal::detail::StaticObject<cereal::detail::Versions>;
    [[maybe_unused]] const auto lock = Table::lock();
    const auto& versions = Table::getInstance().mapping;
    const auto found = versions.find(hash);
    return found != versions.end() ? found->second
                                   : std::uint32_t{cereal::detail::Version<T>::version};
  }();
  if (itsVersionedTypes.insert(hash).second) (*this)(declared);
  return declared;
}

namespace warpkit::detail::archives {

/// Stands for a container's length in a trace.
enum class Length : std::uint64_t {};

/// A bit that no length has, by which a container says that more than its elements follows.
inline constexpr cereal::size_type length_mark = cereal::size_type{1} << 63U;

class Writer : public cereal::OutputArchive<Writer, cereal::AllowEmptyClassElision> {
 public:
  explicit Writer(Bytes& out, snapshot::Trace* trace = nullptr)
      : OutputArchive(this), out_(&out), trace_(trace) {}

  /// `size` bytes, which hold values of type `T`.
  template <class T>
  void write(const void* data, std::size_t size) {
    if (trace_ != nullptr) trace_->add<T>(size);
    out_->append({static_cast<const std::byte*>(data), size});
  }

  template <class T>
  void walk(const T& value) {
    const std::size_t before = out_->size();
    serial::Encoder(*out_, trace_).write(value);
    if (trace_ != nullptr) trace_->add<T>(out_->size() - before);
  }

  void write_length(cereal::size_type length, bool marked = false) {
    const cereal::size_type word = marked ? length | length_mark : length;
    write<Length>(&word, sizeof(word));
    least_end_ = std::max<std::size_t>(least_end_, out_->size() + length);
  }

  void pad() {
    while (out_->size() < least_end_) put(*out_, std::byte{0});
  }

 private:
  Bytes* out_;
  snapshot::Trace* trace_;
  std::size_t least_end_ = 0;
};

class Reader : public cereal::InputArchive<Reader, cereal::AllowEmptyClassElision> {
 public:
  explicit Reader(ByteReader& in, snapshot::Trace* trace = nullptr)
      : InputArchive(this), in_(&in), trace_(trace), most_left_(in.size()) {}

  template <class T>
  void read(void* data, std::size_t size) {
    if (trace_ != nullptr) trace_->add<T>(size);
    if (size != 0) std::memcpy(data, in_->take(size).data(), size);
  }

  template <class T>
  void walk(T& value) {
    const std::size_t before = in_->size();
    value = serial::Decoder(*in_, trace_).read_whole<T>();
    if (trace_ != nullptr) trace_->add<T>(before - in_->size());
  }

  cereal::size_type read_length() { return believe(read_word()); }

  std::pair<cereal::size_type, bool> read_marked_length() {
    const cereal::size_type word = read_word();
    return {believe(word & ~length_mark), (word & length_mark) != 0};
  }

  void skip_padding() { in_->take(in_->size() - std::min(in_->size(), most_left_)); }

 private:
  cereal::size_type read_word() {
    cereal::size_type word = 0;
    read<Length>(&word, sizeof(word));
    return word;
  }

  cereal::size_type believe(cereal::size_type length) {
    if (length > in_->size()) {
      throw_error("the data is corrupt: it announces ", length, " elements with only ", in_->size(),
                  " bytes left");
    }
    most_left_ = std::min<std::size_t>(most_left_, in_->size() - length);
    return length;
  }

  ByteReader* in_;
  snapshot::Trace* trace_;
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
  writer.write<T>(&value, sizeof(T));
}

template <Plain T>
void load(Reader& reader, T& value) {
  reader.read<T>(&value, sizeof(T));
}

/// An aggregate that owns memory and has no `serialize`. It travels as it does outside an archive.
template <class T>
concept Unlisted =
    std::is_class_v<T> && std::is_aggregate_v<T> && !std::is_trivially_copyable_v<T> &&
    !KnownToCereal<T>;

template <Unlisted T>
void save(Writer& writer, const T& value) {
  static_assert(Serializable<T>,
                "A `serialize` lists this aggregate, which cannot serialize itself. Give it a "
                "`serialize` too.");
  if constexpr (Serializable<T>) writer.walk(value);
}

template <Unlisted T>
void load(Reader& reader, T& value) {
  if constexpr (Serializable<T>) reader.walk(value);
}

/// What a block of binary data holds, as far as its pointer tells.
template <class Pointer, class T = std::remove_cv_t<std::remove_all_extents_t<
                             std::remove_pointer_t<std::remove_reference_t<Pointer>>>>>
using Held = std::conditional_t<std::is_trivially_copyable_v<T>, T, std::byte>;

template <class T>
void save(Writer& writer, const cereal::BinaryData<T>& block) {
  writer.write<Held<T>>(block.data, block.size);
}

template <class T>
void load(Reader& reader, cereal::BinaryData<T>& block) {
  reader.read<Held<T>>(block.data, block.size);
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
