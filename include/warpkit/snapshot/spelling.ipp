// The bodies for spelling.hpp.
#pragma once

#include <algorithm>
#include <utility>

#include <warpkit/base/vector.hpp>
#include <warpkit/snapshot/spelling.hpp>

namespace warpkit::detail::snapshot {

/// Splits a compiler's name for a type into tokens, and rewrites those that compilers spell
/// differently.
class Respelling {
 public:
  [[gnu::cold]] static std::string of(std::string_view rest) {
    Respelling name;
    while (!rest.empty()) rest.remove_prefix(name.take(rest));
    std::string out;
    for (const std::string_view token : name.tokens_) out += token;
    return out;
  }

 private:
  static bool is_digit(char c) { return c >= '0' && c <= '9'; }

  static bool in_word(char c) {
    return is_digit(c) || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_' ||
           static_cast<unsigned char>(c) > 127;
  }

  /// Returns the length of the token.
  [[gnu::cold]] std::size_t take(std::string_view rest) {
    for (const std::string_view scope : {"{anonymous}::", "(anonymous namespace)::"}) {
      if (rest.starts_with(scope)) return scope.size();
    }
    if (rest.starts_with("::")) {
      drop_scope();
      return 2;
    }
    if (!in_word(rest[0])) {
      if (rest[0] != ' ') tokens_.push_back(rest.substr(0, 1));
      return 1;
    }
    const std::string_view word(rest.begin(), std::find_if_not(rest.begin(), rest.end(), in_word));
    add_word(is_digit(word[0]) ? word.substr(0, word.find_last_not_of("uUlL") + 1) : word);
    return word.size();
  }

  /// Drops `int` after a size, and puts `unsigned` before the sizes.
  void add_word(std::string_view word) {
    const auto follows_size = [&](std::size_t at) {
      return at > 0 && (tokens_[at - 1] == "long" || tokens_[at - 1] == "short");
    };
    std::size_t at = tokens_.size();
    if (word == "int" && follows_size(at)) return;
    tokens_.push_back(word);
    for (; word == "unsigned" && follows_size(at); --at) std::swap(tokens_[at], tokens_[at - 1]);
  }

  /// A template's arguments tell its members apart, so that scope stays.
  void drop_scope() {
    if (tokens_.empty()) return;
    if (tokens_.back() == ">") {
      tokens_.push_back("::");
      return;
    }
    if (tokens_.back() == "const") tokens_.pop_back();
    drop_brackets("(", ")");
    drop_brackets("<", ">");
    if (!tokens_.empty()) tokens_.pop_back();
  }

  void drop_brackets(std::string_view open, std::string_view close) {
    for (int depth = 0; !tokens_.empty() && (depth > 0 || tokens_.back() == close);) {
      depth += tokens_.back() == close ? 1 : tokens_.back() == open ? -1 : 0;
      tokens_.pop_back();
      if (depth == 0) return;
    }
  }

  Vector<std::string_view> tokens_;
};

std::string respell(std::string_view given) { return Respelling::of(given); }

std::string portable_name(std::string_view given, std::vector<std::string> (*arguments)()) {
  std::string name = respell(given);
  if (const std::size_t open = name.find('<');
      arguments != nullptr && open != name.npos && name.find(">::") == name.npos) {
    name.resize(open + 1);
    const char* separator = "";
    for (const std::string& argument : arguments())
      name += std::exchange(separator, ",") + argument;
    return name + '>';
  }
  for (const char* unnamed : {"(unnamed ", "(anonymous union ", "(anonymous struct ", "(lambda ",
                              "<unnamed ", "<lambda("}) {
    if (given.find(unnamed) != given.npos) return {};
  }
  return name;
}

}  // namespace warpkit::detail::snapshot
