// Flags from a file, as `name = value` lines. CLI11 reads the lines; this decodes the file first,
// and refuses what CLI11 would pass over or misread.
#pragma once

#include <algorithm>
#include <istream>
#include <iterator>
#include <sstream>
#include <string>
#include <vector>

#include <CLI/CLI.hpp>

#include <warpkit/io/text_decoder.hpp>

namespace warpkit::detail {

class ConfigFile final : public CLI::ConfigTOML {
 public:
  explicit ConfigFile(const CLI::App& app) : app_(&app) {}

  [[gnu::cold]] std::vector<CLI::ConfigItem> from_config(std::istream& file) const override {
    const auto path = app_->get_config_ptr()->as<std::string>();
    std::istringstream lines(decode_text(path, {std::istreambuf_iterator<char>(file), {}}));
    std::vector<CLI::ConfigItem> found;
    std::size_t number = 0;
    for (std::string line; ++number, std::getline(lines, line);) {
      const auto refuse = [&](const auto&... cause) {
        return Error(text(path, ':', number, ": ", cause...));
      };
      std::istringstream one(without_comment(line));
      for (CLI::ConfigItem& item : CLI::ConfigTOML::from_config(one)) {
        if (!item.parents.empty()) throw refuse("there are no sections: write `name = value`.");
        item.name.erase(0, item.name.find_first_not_of('-'));
        const CLI::Option* option = find(item.name);
        if (option == nullptr) throw refuse("there is no flag --", item.name, ".");
        for (const CLI::ConfigItem& earlier : found) {
          if (earlier.name == item.name) throw refuse(item.name, " is given twice.");
        }
        if (line.find('=') == line.npos && option->get_expected_min() > 0)
          throw refuse(item.name, " needs a value, after `=`.");
        if (item.inputs.size() > 1 && option->get_items_expected_max() <= 1)
          throw refuse(item.name, " takes one value. Put text in quotes, and write 0.5 and 1000.");
        // CLI11 would take `sequential = false` as given, and hold it against `threads`.
        const bool is_off = item.inputs.size() == 1 && item.inputs[0] == "false" &&
                            option->get_expected_min() == 0 && !option->get_excludes().empty();
        if (!is_off) found.push_back(std::move(item));
      }
    }
    return found;
  }

 private:
  /// Takes `wall_limit` for `wall-limit` too.
  const CLI::Option* find(std::string& name) const {
    for (const bool dashed : {false, true}) {
      if (dashed) std::replace(name.begin(), name.end(), '_', '-');
      for (const char* prefix : {"--", ""}) {
        if (const CLI::Option* option = app_->get_option_no_throw(prefix + name)) return option;
      }
    }
    return nullptr;
  }

  static std::string without_comment(const std::string& line) {
    char quote = 0;
    for (std::size_t at = 0; at < line.size(); ++at) {
      if (quote == 0 && line[at] == '#' && (at == 0 || line[at - 1] == ' ' || line[at - 1] == '\t'))
        return line.substr(0, at);
      if (line[at] == quote) {
        quote = 0;
      } else if (quote == 0 && (line[at] == '"' || line[at] == '\'')) {
        quote = line[at];
      }
    }
    return line;
  }

  const CLI::App* app_;
};

}  // namespace warpkit::detail
