// Names that a file defines in one place and uses in others.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "common/text_file.hpp"

namespace example {

/// Numbers names from 0 in the order of their definitions. A use may differ from its definition in
/// letter case, as long as only one definition fits.
class Names {
 public:
  /// `noun` and `verb` word the errors: "wire 'a' is driven twice".
  Names(const TextFile& file, std::string_view noun, std::string_view verb)
      : file_(&file), noun_(noun), verb_(verb) {}

  std::uint32_t define(std::string_view name, std::size_t line) {
    const auto [entry, added] = exact_.emplace(name, size());
    if (!added) {
      throw file_->error_at(line, noun_, ' ', quote(name), " is ", verb_,
                            " twice, here and on line ", line_of(entry->second));
    }
    definitions_.push_back({&entry->first, line});
    return entry->second;
  }

  /// Whether any definition is `lower` in some letter case. It looks at each.
  [[nodiscard]] bool has(std::string_view lower) const {
    return std::ranges::any_of(definitions_, [&](const Definition& each) {
      return each.name->size() == lower.size() && lower_case(*each.name) == lower;
    });
  }

  /// Call after the last `define`.
  std::uint32_t find(std::string_view name, std::size_t line) {
    if (const auto entry = exact_.find(std::string(name)); entry != exact_.end()) {
      return entry->second;
    }
    if (folded_.empty()) fold();
    const auto entry = folded_.find(lower_case(name));
    if (entry == folded_.end()) {
      throw file_->error_at(line, noun_, ' ', quote(name), " is never ", verb_);
    }
    const auto& [first, second] = entry->second;
    if (second) {
      throw file_->error_at(line, noun_, ' ', quote(name), " is ambiguous: it may be ",
                            quote(name_of(first)), " or ", quote(name_of(*second)));
    }
    return first;
  }

  [[nodiscard]] std::uint32_t size() const { return static_cast<std::uint32_t>(exact_.size()); }
  [[nodiscard]] const std::string& name_of(std::uint32_t id) const {
    return *definitions_[id].name;
  }
  [[nodiscard]] std::size_t line_of(std::uint32_t id) const { return definitions_[id].line; }

  /// "'a' <- 'b' <- 'a'" for a ring in which each member depends on the next.
  [[nodiscard]] std::string ring_text(std::span<const std::uint32_t> ring) const {
    constexpr std::size_t most = 8;
    std::string text;
    for (std::size_t i = 0; i < ring.size() && i < most; ++i) {
      text += quote(name_of(ring[i])) + " <- ";
    }
    if (ring.size() > most) text += "(" + std::to_string(ring.size() - most) + " more) <- ";
    return text + quote(name_of(ring.front()));
  }

 private:
  struct Definition {
    const std::string* name;  // a key of exact_, whose nodes never move
    std::size_t line;
  };
  struct Matches {
    std::uint32_t first;
    std::optional<std::uint32_t> second;
  };

  // Built on the first inexact use, so that a tidy file pays for one table only.
  void fold() {
    for (std::uint32_t id = 0; id < size(); ++id) {
      const auto [entry, added] = folded_.emplace(lower_case(name_of(id)), Matches{id, {}});
      if (!added) entry->second.second = id;
    }
  }

  const TextFile* file_;
  std::string_view noun_;
  std::string_view verb_;
  std::vector<Definition> definitions_;
  std::unordered_map<std::string, std::uint32_t> exact_;
  std::unordered_map<std::string, Matches> folded_;
};

}  // namespace example
