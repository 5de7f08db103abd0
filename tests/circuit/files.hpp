// Input files for the tests of the models that read some.
#pragma once

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>
#include <vector>

#include <warpkit/base/error.hpp>

namespace files {

/// A fresh folder that goes away with this object.
class Folder {
 public:
  Folder() : path_(std::filesystem::temp_directory_path() / "warpkit-XXXXXX") {
    if (mkdtemp(path_.data()) == nullptr) throw std::runtime_error("cannot create " + path_);
  }
  Folder(const Folder&) = delete;
  Folder(Folder&&) = delete;
  Folder& operator=(const Folder&) = delete;
  Folder& operator=(Folder&&) = delete;
  ~Folder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  [[nodiscard]] std::string path(const std::string& name) const { return path_ + "/" + name; }

  /// Returns the file's path.
  [[nodiscard]] std::string write(const std::string& name, std::string_view text) const {
    std::ofstream(path(name), std::ios::binary) << text;
    return path(name);
  }

 private:
  std::string path_;
};

inline std::string contents(const std::string& path) {
  std::ostringstream text;
  text << std::ifstream(path, std::ios::binary).rdbuf();
  return text.str();
}

inline std::string error_of(auto action) {
  try {
    action();
  } catch (const warpkit::Error& error) {
    return error.what();
  }
  return "no error";
}

inline std::string replaced(std::string text, std::string_view from, std::string_view to) {
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
    text.replace(at, from.size(), to);
  }
  return text;
}

/// ASCII text with `before` and `after` zero bytes around each character.
inline std::string widened(std::string_view text, std::size_t before, std::size_t after) {
  std::string wide;
  for (const char c : text) wide.append(before, '\0').append(1, c).append(after, '\0');
  return wide;
}

/// The same ASCII lines as editors and people save them, each with its name.
inline std::vector<std::pair<std::string, std::string>> saved_forms(const std::string& text) {
  std::string upper = text;
  for (char& c : upper) c = c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c;
  return {{"CRLF", replaced(text, "\n", "\r\n")},
          {"CR", replaced(text, "\n", "\r")},
          {"byte-order mark", "\xef\xbb\xbf" + text},
          {"UTF-16LE", "\xff\xfe" + widened(replaced(text, "\n", "\r\n"), 0, 1)},
          {"UTF-16BE", "\xfe\xff" + widened(text, 1, 0)},
          {"UTF-16 without a mark", widened(text, 0, 1)},
          {"UTF-32", std::string("\xff\xfe\0\0", 4) + widened(text, 0, 3)},
          {"stray blanks", replaced(replaced(text, "\n", " \t\n  "), ",", " ,\t")},
          {"no-break spaces", replaced(text, "\n", "\xc2\xa0\n")},
          {"UTF-32 without a mark", widened(text, 3, 0)},
          {"code fence", "```text\n" + text + "```\n"},
          {"colour codes", "\x1b[1;32m" + replaced(text, "\n", "\x1b[0m\x1b[K\n")},
          {"padding", replaced(text, "\n", std::string("\0\0\n", 3)) + '\0'},
          {"upper case", upper},
          {"comments", "# caf\xe9\n" + replaced(text, "\n", " # note, (1)\n# more\n")},
          {"blank lines", "\n" + replaced(text, "\n", "\n\n \n")},
          {"no final newline", text.substr(0, text.size() - 1)}};
}

}  // namespace files
