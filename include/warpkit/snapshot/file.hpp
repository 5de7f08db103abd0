// A snapshot file as a sequence of checksummed blocks, and what those hold. docs/snapshots.md
// describes the format. Changing a released layout makes a new format version.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include <warpkit/io/checksum.hpp>
#include <warpkit/io/write_file.hpp>
#include <warpkit/policy/counters.hpp>
#include <warpkit/runtime/outputs.hpp>
#include <warpkit/serial/serializer.hpp>
#include <warpkit/snapshot/codecs.hpp>

namespace warpkit::detail::snapshot {

static_assert(std::endian::native == std::endian::little,
              "Snapshots need a little-endian machine.");

inline constexpr std::string_view magic = "WARPSNAP";
inline constexpr std::uint32_t version = 2;

enum class Block : std::uint32_t { header = 1, items = 2, end = 3, parts = 4 };

/// Covers the block's number too, so that blocks cannot be lost, repeated or swapped unnoticed.
inline std::uint32_t checksum(std::uint64_t number, Block kind,
                              std::span<const std::byte> content) {
  return crc32(content, crc32(encode(number, kind).view()));
}

/// An earlier file at the path stays as it is until `commit`.
class FileWriter {
 public:
  explicit FileWriter(std::string path, bool tidies = true) : file_(std::move(path), tidies) {
    buffer_.append(std::as_bytes(std::span(magic)));
    put(buffer_, version);
  }

  void add(Block kind, std::span<const std::byte> content) {
    put(buffer_, kind, checksum(blocks_++, kind, content), std::uint64_t{content.size()});
    file_.write(buffer_.view());
    buffer_.clear();
    file_.write(content);
  }

  void commit() {
    add(Block::end, {});
    file_.commit();
  }

 private:
  FileReplacement file_;
  std::uint64_t blocks_ = 0;
  Bytes buffer_;
};

/// Its errors give the cause alone; the caller adds the path.
class FileReader {
 public:
  /// Checks every block through a small buffer, so that no damaged length is ever allocated.
  [[gnu::cold]] explicit FileReader(const std::string& path) : file_(path, std::ios::binary) {
    if (!file_) throw_error(system_cause());
    std::error_code ignored;
    if (!std::filesystem::is_regular_file(path, ignored)) throw_error("it is not a regular file.");
    // The size of the file that is open: a writer may have given the path to another by now.
    const std::streamoff size = file_.seekg(0, std::ios::end).tellg();
    if (!file_.seekg(0)) throw_error("reading failed: ", system_cause());
    left_ = static_cast<std::uint64_t>(size);
    if (left_ == 0) throw_error("the file is empty.");
    const auto start = read(std::min<std::uint64_t>(left_, magic.size()));
    if (std::memcmp(start.data(), magic.data(), start.size()) != 0)
      throw_error("it is not a warpkit snapshot.");
    format_ = value<std::uint32_t>();
    if (format_ == 0 || format_ > version) {
      throw_error("its format is version ", format_,
                  format_ > version ? ", which is newer than" : ", unlike", " the versions 1 to ",
                  version, " that this warpkit reads.");
    }
    const std::uint64_t after_version = left_;
    for (std::uint64_t number = 0; verify(number) != Block::end;) ++number;
    if (left_ != 0) throw_error("it is corrupt: there is data after its end.");
    file_.seekg(static_cast<std::streamoff>(magic.size() + sizeof(version)));
    left_ = after_version;
  }

  [[nodiscard]] std::uint32_t format() const { return format_; }

  /// The next block, whose content is valid until the call after.
  std::pair<Block, ByteReader> next() {
    const auto kind = value<Block>();
    value<std::uint32_t>();
    return {kind, ByteReader(read(value<std::uint64_t>()))};
  }

 private:
  Block verify(std::uint64_t number) {
    const auto kind = value<Block>();
    const auto expected = value<std::uint32_t>();
    std::uint32_t found = checksum(number, kind, {});
    for (auto rest = value<std::uint64_t>(); rest > 0;) {
      const auto piece = read(std::min<std::uint64_t>(rest, 65536));
      found = crc32(piece, found);
      rest -= piece.size();
    }
    if (found != expected)
      throw_error("it is corrupt: block ", number, " does not match its checksum.");
    return kind;
  }

  std::span<const std::byte> read(std::uint64_t count) {
    if (count > left_) throw_error("it is truncated: the file ends before its last block does.");
    left_ -= count;
    buffer_.clear();
    if (!file_.read(reinterpret_cast<char*>(buffer_.extend(count)),
                    static_cast<std::streamsize>(count))) {
      throw_error("reading failed: ", system_cause());
    }
    return buffer_.view();
  }

  template <class T>
  T value() {
    ByteReader in(read(sizeof(T)));
    return get<T>(in);
  }

  std::ifstream file_;
  std::uint32_t format_ = 0;
  std::uint64_t left_ = 0;
  Bytes buffer_;
};

enum class Item : std::uint8_t { lp = 1, event = 2, stop = 3 };

/// Extents end a header, so they need no count.
inline void put_extents(Bytes& out, const Vector<Extent>& extents) {
  for (const Extent& extent : extents) put(out, extent.bytes, extent.checksum);
}

inline Vector<Extent> get_extents(ByteReader& in) {
  Vector<Extent> extents;
  while (!in.empty()) extents.push_back({get<std::uint64_t>(in), get<std::uint32_t>(in)});
  return extents;
}

struct Header {
  std::uint32_t format = 0;  ///< of the file that it was read from
  std::string types;
  std::string groups;
  Vector<Form> forms;
  Key frontier{};
  Stamp latest = 0;
  std::uint64_t injected = 0;
  double wall_seconds = 0;
  Counters totals;
  Vector<Extent> outputs;

  static constexpr std::array counters{
      &Counters::executed_events, &Counters::undone_events,      &Counters::rollbacks,
      &Counters::multi_events,    &Counters::remote_events,      &Counters::anti_events,
      &Counters::held_events,     &Counters::annihilated_events, &Counters::messages,
      &Counters::bytes,           &Counters::migrations,         &Counters::gvt_rounds,
      &Counters::reductions};

  [[nodiscard, gnu::cold]] Bytes encode() const {
    Bytes out = detail::encode(types, groups, std::uint64_t{forms.size()});
    for (const Form& form : forms) put(out, form.version, form.structure);
    put(out, frontier, latest, injected, wall_seconds);
    for (const auto counter : counters) put(out, totals.*counter);
    put_extents(out, outputs);
    return out;
  }

  [[gnu::cold]] static Header decode(ByteReader in, std::uint32_t format) {
    Header header;
    header.format = format;
    header.types = get<std::string>(in);
    header.groups = get<std::string>(in);
    for (auto left = format == 1 ? 0 : get<std::uint64_t>(in); left > 0; --left)
      header.forms.push_back({get<std::uint32_t>(in), get<std::string>(in)});
    header.frontier = get<Key>(in);
    header.latest = get<Stamp>(in);
    header.injected = get<std::uint64_t>(in);
    header.wall_seconds = get<double>(in);
    for (const auto counter : counters) header.totals.*counter = get<std::uint64_t>(in);
    header.outputs = get_extents(in);
    return header;
  }
};

}  // namespace warpkit::detail::snapshot
