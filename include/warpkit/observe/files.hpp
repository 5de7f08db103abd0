// Writes what observers produce, and finds out beforehand whether it can.
#pragma once
#include <warpkit/host/enter.inc>

#include <filesystem>
#include <fstream>
#include <string>
#include <system_error>

#include <warpkit/io/write_file.hpp>
#include <warpkit/io/writers.hpp>

namespace warpkit::observe {

/// `csv_cell(text)` quotes a text for CSV, so that a spreadsheet does not take it for a formula.
using detail::csv_cell;
/// `json_string(text)` quotes and escapes a text for JSON.
using detail::json_string;
/// `write_file(path, content)` overwrites the file, or creates it. Throws an Error if that fails.
/// Not collective: call it on one rank.
using detail::write_file;

/// Throws an Error unless the file can be written. Leaves it as it was, or absent. Not collective.
[[gnu::cold]] inline void require_writable(const std::string& path) {
  std::error_code ignored;
  // Opening and closing a pipe would end it for its reader.
  if (std::filesystem::is_fifo(path, ignored)) return;
  const bool existed = std::filesystem::exists(path, ignored);
  if (!std::ofstream(path, std::ios::app)) throw detail::cannot_write(path);
  // Behind a symbolic link, the new file is the link's target.
  if (!existed) std::filesystem::remove(std::filesystem::canonical(path, ignored), ignored);
}

}  // namespace warpkit::observe

#include <warpkit/host/leave.inc>
