// Writes files: in place, or as a whole or not at all.
#pragma once

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstddef>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <random>
#include <span>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

#include <warpkit/base/error.hpp>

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

/// Replaces a file as a whole or not at all, even while another process writes it. It writes a
/// partial file beside the target, and renames that once all of it is on the disk.
class FileReplacement {
 public:
  /// With `tidies`, it first deletes the partial files that dead writers have left for this path.
  [[gnu::cold]] explicit FileReplacement(std::string path, bool tidies = true)
      : path_(std::move(path)), target_(follow_links(path_)) {
    struct stat earlier {};
    const bool exists = ::stat(path_.c_str(), &earlier) == 0;
    require(exists || (errno == ENOENT && target_.has_filename()));
    if (exists && !S_ISREG(earlier.st_mode))
      throw_error("cannot save to ", path_, ": it is not a regular file.");
    // The target's name may be nearly as long as the file system allows.
    const std::string prefix = target_.filename().string().substr(0, 200) + ".partial-";
    if (tidies) remove_abandoned(prefix);
    const mode_t mode = exists ? earlier.st_mode & 0777U : 0666U;
    for (std::random_device device; file_ < 0;) {
      partial_ = target_.parent_path() / text(prefix, device());
      file_ = ::open(partial_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
      require(file_ >= 0 || errno == EEXIST);
    }
    // A file system may have neither locks nor modes; the content is right without them.
    while (::flock(file_, LOCK_EX) != 0 && errno == EINTR) {
    }
    if (exists) ::fchmod(file_, mode);
  }

  FileReplacement(const FileReplacement&) = delete;
  FileReplacement& operator=(const FileReplacement&) = delete;

  ~FileReplacement() {
    if (!partial_.empty()) ::unlink(partial_.c_str());
    ::close(file_);
  }

  void write(std::span<const std::byte> bytes) const {
    while (!bytes.empty()) {
      const ssize_t written = ::write(file_, bytes.data(), bytes.size());
      require(written >= 0 || errno == EINTR);
      bytes = bytes.subspan(static_cast<std::size_t>(std::max<ssize_t>(written, 0)));
    }
  }

  /// The file stays open, and so locked, until it has its final name.
  void commit() {
    require(::fsync(file_) == 0);
    require(std::rename(partial_.c_str(), target_.c_str()) == 0);
    partial_.clear();
    sync_folder_of(target_);
  }

 private:
  void require(bool success) const {
    if (!success) throw_error("cannot save to ", path_, ": ", system_cause());
  }

  /// A writer locks its file before it writes, so one with content and no lock has lost its writer.
  [[gnu::cold]] void remove_abandoned(const std::string& prefix) const {
    std::error_code error;
    for (std::filesystem::directory_iterator entry(target_.parent_path(), error), end;
         !error && entry != end; entry.increment(error)) {
      const std::string name = entry->path().filename();
      if (!name.starts_with(prefix) || name.size() == prefix.size() ||
          name.find_first_not_of("0123456789", prefix.size()) != std::string::npos) {
        continue;
      }
      const int file =
          ::open(entry->path().c_str(), O_WRONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK);
      if (file < 0) continue;
      struct stat status {};
      if (::fstat(file, &status) == 0 && status.st_size > 0 &&
          ::flock(file, LOCK_EX | LOCK_NB) == 0) {
        ::unlink(entry->path().c_str());
      }
      ::close(file);
    }
  }

  std::string path_;
  std::filesystem::path target_;
  std::filesystem::path partial_;
  int file_ = -1;
};

/// With the cause that `errno` gives.
inline Error cannot_write(const std::string& path) {
  return Error{text("cannot write '", path, "': ", system_cause(), ".")};
}

/// Overwrites the file in place. Throws an Error if that fails.
inline void write_file(const std::string& path, std::string_view content) {
  std::ofstream file(path, std::ios::binary);
  if (file << content) file.close();
  if (!file) throw cannot_write(path);
}

/// As `write_file`, but a regular file is replaced only once the new one is whole.
inline void replace_file(const std::string& path, std::string_view content) {
  std::error_code ignored;
  const auto status = std::filesystem::symlink_status(path, ignored);
  // A link may lead to a file that is open, as /dev/stdout does.
  if (exists(status) && !is_regular_file(status)) return write_file(path, content);
  FileReplacement file(path);
  file.write(std::as_bytes(std::span(content)));
  file.commit();
}

}  // namespace warpkit::detail
