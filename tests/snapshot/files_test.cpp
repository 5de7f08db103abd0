#include <algorithm>
#include <filesystem>
#include <vector>

#include <doctest/doctest.h>
#include <sys/syscall.h>

#include <warpkit/observe/files.hpp>
#include <warpkit/snapshot.hpp>

#include "folder.hpp"
#include "support/script.hpp"

namespace {
std::vector<std::string>* synced = nullptr;
}

/// Takes the C library's place, to note each file's name and size at the time.
extern "C" int fsync(int fd) {
  if (synced != nullptr) {
    const auto path = std::filesystem::read_symlink(warpkit::detail::text("/proc/self/fd/", fd));
    synced->push_back(std::filesystem::is_directory(path)
                          ? "folder"
                          : warpkit::detail::text(path.filename().string(), " ",
                                                  std::filesystem::file_size(path)));
  }
  return static_cast<int>(::syscall(SYS_fsync, fd));
}

namespace {

namespace fs = std::filesystem;
using scratch::Folder;
using warpkit::detail::FileReplacement;

void add(const FileReplacement& file, std::string_view content) {
  file.write(std::as_bytes(std::span(content)));
}

void replace(const std::string& path, std::string_view content) {
  FileReplacement file(path);
  add(file, content);
  file.commit();
}

TEST_CASE("two writers of one path each leave a whole file, and one that gives up harms neither") {
  const Folder folder;
  FileReplacement first(folder.file);
  add(first, "one, ");
  FileReplacement second(folder.file);
  add(second, "another, ");
  add(FileReplacement(folder.file), "given up");
  add(first, "whole");
  first.commit();
  add(second, "whole too");
  CHECK(scratch::read(folder.file) == "one, whole");
  second.commit();
  CHECK(scratch::read(folder.file) == "another, whole too");
  CHECK(folder.entries() == 1);
}

TEST_CASE("only partial files that have lost their writer are cleared away") {
  const Folder folder;
  scratch::write(folder.file + ".partial-123", "abandoned");
  scratch::write(folder.file + ".partial-notes", "the user's");
  replace(folder.file, "new");
  CHECK_FALSE(fs::exists(folder.file + ".partial-123"));
  CHECK(fs::exists(folder.file + ".partial-notes"));
}

TEST_CASE("saving follows symbolic links, relative, chained or dangling, and keeps them") {
  const Folder folder;
  fs::create_directory(folder.path / "disk");
  fs::create_symlink("disk/hop", folder.file);
  fs::create_symlink("target", folder.path / "disk/hop");
  warpkit::observe::require_writable(folder.file);
  CHECK_FALSE(fs::exists(folder.path / "disk/target"));
  for (const char* content : {"made", "replaced"}) {
    FileReplacement file(folder.file);
    CHECK(folder.entries() == 2);  // the partial file is on the target's disk
    add(file, content);
    file.commit();
    CHECK(scratch::read(folder.path / "disk/target") == content);
    CHECK((fs::is_symlink(folder.file) && fs::is_symlink(folder.path / "disk/hop")));
  }
}

TEST_CASE("a path that can hold no snapshot is refused with the cause") {
  const Folder folder;
  fs::create_symlink("state", folder.file);
  CHECK_THROWS_WITH(replace(folder.file, ""), doctest::Contains("symbolic links"));
  CHECK_THROWS_WITH(replace(folder.path, ""), doctest::Contains("not a regular file"));
  CHECK_THROWS_WITH(replace("", ""), doctest::Contains("No such file"));
  CHECK(folder.entries() == 1);
}

TEST_CASE("a replaced file keeps its permissions, and may have the longest name") {
  const Folder folder;
  const std::string path = folder.path / std::string(255, 'n');
  replace(path, "old");
  const auto owner_only = fs::perms::owner_read | fs::perms::owner_write;
  fs::permissions(path, owner_only);
  replace(path, "new");
  CHECK(fs::status(path).permissions() == owner_only);
}

TEST_CASE("outputs reach the disk before the snapshot that refers to them") {
  const Folder folder;
  warpkit::Output output;
  const support::Script ticks{[](support::Stage& stage) { stage.send(0, 1, 0); },
                              [&](support::Stage& stage, int) { stage.write(output, "tick"); }};
  auto simulation = support::cast<support::Sequential>(ticks, 1);
  output = simulation.open(folder.path / "out");
  simulation.run();
  std::vector<std::string> order;
  synced = &order;
  warpkit::save(simulation, folder.file);
  synced = nullptr;
  REQUIRE(order.size() == 4);
  CHECK(order[0] == "out 4");
  CHECK(order[1] == "folder");
  CHECK(order[2].starts_with("state.partial-"));
  CHECK(order[3] == "folder");
}

}  // namespace
