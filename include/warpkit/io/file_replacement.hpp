// Replaces a file as a whole or not at all, whoever else is writing it.
#pragma once

#include <algorithm>
#include <cerrno>
#include <cstddef>
#include <cstdio>
#include <filesystem>
#include <random>
#include <span>
#include <string>
#include <system_error>
#include <utility>

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <warpkit/base/error.hpp>
#include <warpkit/io/disk.hpp>

namespace warpkit::detail {

/// Writes a partial file of its own beside the target, and renames it once all is on the disk.
class FileReplacement {
 public:
  /// If it `tidies`, it deletes the partial files for this path whose writers have died.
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

}  // namespace warpkit::detail
