// A folder that lasts for one test, and whole files as strings.
#pragma once

#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>

#include <unistd.h>

#include <warpkit/base/error.hpp>

namespace scratch {

struct Folder {
  std::filesystem::path path = std::filesystem::temp_directory_path() /
                               warpkit::detail::text("warpkit-snapshot-", ::getpid());
  std::string file = path / "state";

  Folder() { std::filesystem::create_directories(path); }
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder() { std::filesystem::remove_all(path); }

  [[nodiscard]] auto entries() const {
    return std::distance(std::filesystem::directory_iterator(path), {});
  }
};

inline std::string read(const std::string& path) {
  return (std::ostringstream() << std::ifstream(path, std::ios::binary).rdbuf()).str();
}

inline void write(const std::string& path, const std::string& bytes) {
  std::ofstream(path, std::ios::binary) << bytes;
}

}  // namespace scratch
