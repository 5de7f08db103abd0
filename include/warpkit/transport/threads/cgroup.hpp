// Finds and reads the control groups, of version 1 or 2, whose limits bind this process.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <optional>
#include <string>
#include <string_view>

#include <unistd.h>

#include <warpkit/base/error.hpp>
#include <warpkit/base/vector.hpp>

namespace warpkit::detail::cgroup {

inline constexpr const char* own_membership = "/proc/self/cgroup";
inline constexpr const char* usual_mount = "/sys/fs/cgroup";

/// None if the file cannot be read.
[[gnu::cold]] inline Vector<std::string> words_in(const std::string& path) {
  Vector<std::string> words;
  std::ifstream file(path);
  for (std::string word; file >> word;) words.push_back(word);
  return words;
}

/// Nothing for "max" and "-1", which mean that there is no limit.
[[gnu::cold]] inline std::optional<std::uint64_t> number(const Vector<std::string>& words,
                                                         std::size_t index = 0) {
  if (index >= words.size() || words[index][0] < '0' || words[index][0] > '9') return std::nullopt;
  return std::strtoull(words[index].c_str(), nullptr, 10);
}

inline bool lists(std::string_view list, std::string_view name) {
  return text(',', list, ',').find(text(',', name, ',')) != std::string::npos;
}

/// The table of mounts writes a blank in a path as \040, and a backslash as \134.
[[gnu::cold]] inline std::string unescaped(std::string path) {
  for (std::size_t at = 0; at + 3 < path.size(); ++at) {
    if (path[at] != '\\') continue;
    const long code = std::strtol(path.substr(at + 1, 3).c_str(), nullptr, 8);
    if (code != 0) path.replace(at, 4, 1, static_cast<char>(code));
  }
  return path;
}

/// A group's folder is `mount + path`.
struct Location {
  std::string mount;
  std::string path;
};

/// A hierarchy may be mounted anywhere, and a container may see only its own branch. `controller`
/// is empty for version 2. If `mounts` does not have the group, it is taken to be under `usual`.
[[gnu::cold]] inline Location locate(const Vector<std::string>& mounts, std::string_view controller,
                                     const std::string& group, const std::string& usual) {
  // id parent device root mount options [tag...] - type source options
  const auto is_path = [](const std::string& word) { return word.starts_with('/'); };
  for (std::size_t dash = 6; dash + 3 < mounts.size(); ++dash) {
    if (mounts[dash] != "-" || mounts[dash + 1] != (controller.empty() ? "cgroup2" : "cgroup") ||
        !(controller.empty() || lists(mounts[dash + 3], controller)))
      continue;
    std::size_t mount = dash;
    while (mount > 1 && !is_path(mounts[mount])) --mount;
    const std::string root = mounts[mount - 1] == "/" ? "" : unescaped(mounts[mount - 1]);
    if (!text(group, '/').starts_with(text(root, '/'))) continue;
    Location found{unescaped(mounts[mount]), group.substr(root.size())};
    if (::access(text(found.mount, found.path).c_str(), F_OK) == 0) return found;
  }
  return {usual, group};
}

/// The folders of this process's group under a controller, and of every group above it. `mount` is
/// tried if the file `mountinfo`, beside `membership`, does not say where they are.
[[gnu::cold]] inline Vector<std::string> folders(std::string_view controller,
                                                 const std::string& membership,
                                                 const std::string& mount) {
  const auto mounts = words_in(text(membership.substr(0, membership.rfind('/') + 1), "mountinfo"));
  Vector<std::string> found;
  std::ifstream lines(membership);
  for (std::string line; std::getline(lines, line);) {  // number:controllers:path
    const std::size_t first = line.find(':');
    const std::size_t second = line.find(':', first + 1);
    if (second == std::string::npos) continue;
    const std::string controllers = line.substr(first + 1, second - first - 1);
    if (!controllers.empty() && !lists(controllers, controller)) continue;
    const std::string group = line.substr(second + 1);
    Location at =
        locate(mounts, controllers.empty() ? "" : controller, group, text(mount, '/', controllers));
    for (;; at.path.resize(at.path.rfind('/'))) {
      found.push_back(text(at.mount, at.path));
      if (at.path.find('/') == std::string::npos) break;
    }
  }
  if (found.empty()) found = {mount, text(mount, '/', controller)};
  return found;
}

}  // namespace warpkit::detail::cgroup
