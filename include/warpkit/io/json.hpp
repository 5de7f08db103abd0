// Writes JSON.
#pragma once

#include <cmath>
#include <concepts>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <warpkit/base/vector.hpp>
#include <warpkit/io/escape.hpp>

namespace warpkit::detail {

/// An array of objects, each on a line of its own.
class JsonList {
 public:
  void add(const auto& object) {
    items_.append(items_.empty() ? "\n" : ",\n").append(object.json());
  }

  [[nodiscard]] std::string json() const { return text('[', items_, ']'); }

 private:
  std::string items_;
};

/// Members keep the order in which they were first set.
class JsonObject {
 public:
  [[gnu::noinline]] JsonObject& set(std::string_view key, std::string_view words) {
    return set_json(key, json_string(words));
  }

  template <std::integral Integer>
  [[gnu::noinline]] JsonObject& set(std::string_view key, Integer value) {
    if constexpr (std::same_as<Integer, bool>) return set_json(key, value ? "true" : "false");
    return set_json(key, text(value));
  }

  /// It always has a point or an exponent, so that a reader that tells integers from reals finds
  /// the same type in every run. Infinities and NaN become null.
  [[gnu::noinline]] JsonObject& set(std::string_view key, double value) {
    if (!std::isfinite(value)) return set_json(key, "null");
    const std::string number = text(value);
    return set_json(key, number.find_first_of(".e") == std::string::npos ? number + ".0" : number);
  }

  JsonObject& set(std::string_view key, const std::vector<std::int64_t>& values) {
    std::string list;
    for (const std::int64_t value : values) add_to_list(list, text(value), ",");
    return set_json(key, "[" + list + "]");
  }

  JsonObject& set(std::string_view key, const JsonObject& object) {
    return set_json(key, object.json());
  }

  JsonObject& set(std::string_view key, const JsonList& list) { return set_json(key, list.json()); }

  [[nodiscard]] std::string json() const {
    std::string out;
    for (const auto& [key, value] : members_) add_to_list(out, text(key, ':', value), ",");
    return text('{', out, '}');
  }

 private:
  JsonObject& set_json(std::string_view key, std::string value) {
    std::string quoted = json_string(key);
    for (auto& member : members_) {
      if (member.first != quoted) continue;
      member.second = std::move(value);
      return *this;
    }
    members_.emplace_back(std::move(quoted), std::move(value));
    return *this;
  }

  Vector<std::pair<std::string, std::string>> members_;
};

}  // namespace warpkit::detail
