// Where a path's content really lies, and how its name is made to outlast a crash.
#pragma once

#include <filesystem>
#include <system_error>

#include <fcntl.h>
#include <unistd.h>

namespace warpkit::detail {

/// The absolute path at the end of any symbolic links, which need not exist. A loop of links is
/// left for the system to report when the path is used.
[[gnu::cold]] inline std::filesystem::path follow_links(const std::filesystem::path& start) {
  std::error_code error;
  std::filesystem::path path = std::filesystem::absolute(start, error);
  for (int links = 0; links < 64; ++links) {
    const std::filesystem::path target = std::filesystem::read_symlink(path, error);
    if (error) break;
    path = path.parent_path() / target;
  }
  return path;
}

/// Some file systems cannot sync a folder; the file is whole either way.
inline void sync_folder_of(const std::filesystem::path& file) {
  const int folder = ::open(file.parent_path().c_str(), O_RDONLY | O_CLOEXEC | O_DIRECTORY);
  if (folder < 0) return;
  ::fsync(folder);
  ::close(folder);
}

}  // namespace warpkit::detail
