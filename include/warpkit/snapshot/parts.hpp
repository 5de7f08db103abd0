// A snapshot in parts: a small file at the path, which names a folder beside it with a file for
// each rank. Every save makes a new folder, and the file is replaced last, so one snapshot is
// always whole.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include <warpkit/engine/engine.hpp>
#include <warpkit/runtime/outputs.hpp>
#include <warpkit/snapshot/file.hpp>

namespace warpkit::detail::snapshot {

/// The content of a Block::parts.
struct PartList {
  std::uint64_t token = 0;  ///< random
  std::uint32_t count = 0;
  std::string name;  ///< of the file that was saved, which may have been renamed since

  [[gnu::cold]] static PartList beside(const std::string& path, std::uint64_t token,
                                       std::uint32_t count) {
    return {token, count, follow_links(path).filename().string().substr(0, 200)};
  }

  /// Those of the snapshot now at the path, if it was saved under that name and has no other.
  [[gnu::cold]] static std::optional<PartList> at(const std::string& path) {
    std::error_code unknown;
    if (std::filesystem::file_size(path, unknown) > 1U << 22U ||
        std::filesystem::hard_link_count(path, unknown) != 1)
      return std::nullopt;
    try {
      FileReader file(path);
      file.next();
      if (auto [kind, content] = file.next(); kind == Block::parts) {
        PartList parts = decode(content);
        if (parts.name == beside(path, 0, 0).name) return parts;
      }
    } catch (const Error&) {  // NOLINT(bugprone-empty-catch): it is not ours to tidy
    }
    return std::nullopt;
  }

  [[nodiscard, gnu::cold, gnu::noinline]] std::filesystem::path folder(
      const std::string& path) const {
    return follow_links(path).parent_path() / text(name, ".parts-", token);
  }
  [[nodiscard, gnu::cold, gnu::noinline]] std::string file(const std::string& path,
                                                           std::uint32_t part) const {
    return folder(path) / text(part);
  }

  /// As private as the file that is being replaced. A failure shows when a part is opened.
  [[gnu::cold]] void make_folder(const std::string& path) const {
    struct stat earlier {};
    const mode_t reads = ::stat(path.c_str(), &earlier) == 0 ? earlier.st_mode & 0044U : 0066U;
    ::mkdir(folder(path).c_str(), 0700U | reads | (reads & 0044U) >> 2U);
  }

  /// Every `stride`-th part from `first` on, and the folder once that is empty.
  [[gnu::cold]] void remove(const std::string& path, std::uint32_t first,
                            std::uint32_t stride) const {
    std::error_code ignored;
    for (std::uint64_t part = first; part < count; part += stride)
      std::filesystem::remove(file(path, static_cast<std::uint32_t>(part)), ignored);
    std::filesystem::remove(folder(path), ignored);
  }

  [[nodiscard]] Bytes encode() const { return detail::encode(token, count, name); }

  [[gnu::cold]] static PartList decode(ByteReader in) {
    PartList parts{get<std::uint64_t>(in), get<std::uint32_t>(in), get<std::string>(in)};
    if (parts.count == 0 || parts.name.find('/') != std::string::npos)
      throw_error("it is corrupt: it does not name its parts.");
    return parts;
  }
};

/// Tells one set of LPs from another, in any order.
struct LpSetHash {
  std::uint64_t count = 0;
  std::uint64_t sum = 0;

  /// The LPs of this rank.
  static LpSetHash of(const Engine& engine) {
    LpSetHash mine;
    engine.for_each_lp(nullptr, [&](Kernel& /*kernel*/, LpId id) { mine.add(id); });
    return mine;
  }

  void add(LpId id) {
    const std::uint64_t spread = (id + std::uint64_t{1}) * 0x9e3779b97f4a7c15;
    ++count;
    sum += (spread ^ spread >> 32U) * 0xd6e8feb86659fd93;
  }
  bool operator==(const LpSetHash&) const = default;
};

/// The content of a part's Block::header.
struct PartHeader {
  std::uint64_t token = 0;
  std::uint32_t number = 0;
  LpSetHash lps;
  Vector<Extent> outputs;

  [[nodiscard]] Bytes encode() const {
    Bytes out = detail::encode(token, number, lps);
    put_extents(out, outputs);
    return out;
  }

  static PartHeader decode(ByteReader in) {
    return {get<std::uint64_t>(in), get<std::uint32_t>(in), get<LpSetHash>(in), get_extents(in)};
  }
};

}  // namespace warpkit::detail::snapshot
