// The bytes of a schedule. A plain file is read piece by piece, so no process holds all of it.
#pragma once

#include <cerrno>
#include <cstdint>
#include <filesystem>
#include <string>
#include <system_error>
#include <utility>

#include <fcntl.h>
#include <unistd.h>

#include <warpkit/input.hpp>

#include "common/text_file.hpp"

namespace goal {

class Source {
 public:
  /// Of a pipe, or of text that has to be decoded.
  static constexpr std::uint64_t max_held_bytes = std::uint64_t{1} << 31U;

  Source(std::string name, std::string bytes)
      : name_(std::move(name)), held_(std::move(bytes)), size_(held_.size()) {}

  explicit Source(const std::string& path) : name_(path) {
    std::error_code unknown;
    if (std::filesystem::is_regular_file(path, unknown)) {
      size_ = std::filesystem::file_size(path, unknown);
      file_ = ::open(path.c_str(), O_RDONLY | O_CLOEXEC);  // NOLINT(*-vararg)
      if (file_ < 0) throw error("cannot be read: ", std::generic_category().message(errno));
    } else {
      hold(warpkit::input::read_whole_file(path, max_held_bytes));
    }
  }

  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;
  ~Source() { close(); }

  [[nodiscard]] std::uint64_t size() const { return size_; }

  /// As many of those bytes as there are. Any thread may call it.
  [[nodiscard, gnu::noinline]] std::string read(std::uint64_t begin, std::uint64_t count) const {
    begin = std::min(begin, size_);
    if (file_ < 0) return held_.substr(begin, count);
    std::string bytes(std::min(count, size_ - begin), '\0');
    for (std::size_t done = 0; done < bytes.size();) {
      const ssize_t got =
          ::pread(file_, &bytes[done], bytes.size() - done, static_cast<off_t>(begin + done));
      if (got == 0) throw error("it became shorter while it was read");
      if (got < 0 && errno != EINTR)
        throw error("cannot be read: ", std::generic_category().message(errno));
      done += got > 0 ? static_cast<std::size_t>(got) : 0;
    }
    return bytes;
  }

  /// Turns text into UTF-8 with \n, unless it starts as that does or has \r\n.
  void decode() {
    const std::string start = read(0, 4096);
    const auto is_odd = [](unsigned char c) { return c == 0 || c >= 0x80 || c == 0x1f; };
    const bool only_returns = start.find('\n') == start.npos && start.find('\r') != start.npos;
    if (!only_returns &&
        std::none_of(start.begin(), start.begin() + (start.size() < 4 ? 0 : 4), is_odd))
      return;
    if (size_ > max_held_bytes) throw error("it is too large to decode: save it as ASCII");
    hold(warpkit::input::decode(name_, read(0, size_)));
  }

  template <class... Parts>
  [[nodiscard]] warpkit::Error error(const Parts&... cause) const {
    return example::error(name_, ": ", cause...);
  }

  template <class... Parts>
  [[nodiscard]] warpkit::Error error_at(std::uint64_t line, const Parts&... cause) const {
    return example::error(name_, ':', line, ": ", cause...);
  }

 private:
  void hold(std::string bytes) {
    close();
    held_ = std::move(bytes);
    size_ = held_.size();
  }

  void close() {
    if (file_ >= 0) ::close(std::exchange(file_, -1));
  }

  std::string name_;
  std::string held_;
  std::uint64_t size_ = 0;
  int file_ = -1;
};

}  // namespace goal
