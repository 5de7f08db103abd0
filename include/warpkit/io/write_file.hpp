// Writes a whole file from memory.
#pragma once

#include <filesystem>
#include <fstream>
#include <span>
#include <string>
#include <string_view>
#include <system_error>

#include <warpkit/base/error.hpp>
#include <warpkit/io/file_replacement.hpp>

namespace warpkit::detail {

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
