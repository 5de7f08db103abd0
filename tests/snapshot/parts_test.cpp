#include <doctest/doctest.h>

#include <warpkit/snapshot.hpp>

#include "folder.hpp"
#include "support/script.hpp"

namespace parts_test {

using namespace support;
namespace wk = warpkit;
namespace fs = std::filesystem;

Sequential model() { return cast<Sequential>(hold_model(), 16); }

fs::path only_part(const scratch::Folder& folder) {
  for (const auto& entry : fs::directory_iterator(folder.path)) {
    if (entry.is_directory()) return entry.path() / "0";
  }
  return {};
}

TEST_CASE("a snapshot in parts resumes, also when renamed, and leaves none of the one before") {
  const scratch::Folder folder;
  auto first = model();
  wk::run_saving(first, 4, 1, folder.file, wk::Saving::in_parts);
  CHECK(folder.entries() == 2);
  fs::rename(folder.file, folder.path / "renamed");
  auto second = model();
  wk::resume(second, folder.path / "renamed");
  CHECK(second.run_until(9).committed_events == first.run_until(9).committed_events);
  CHECK((second.gather(&Actor::handled) == first.gather(&Actor::handled)));
  fs::rename(folder.path / "renamed", folder.file);
  wk::save(first, folder.file);
  CHECK(folder.entries() == 1);
}

TEST_CASE("a part that is damaged, missing or another's is refused by name, and nothing is built") {
  const scratch::Folder folder;
  auto first = model();
  wk::save(first, folder.file, wk::Saving::in_parts);
  const std::string earlier = scratch::read(only_part(folder));
  wk::save(first, folder.file, wk::Saving::in_parts);
  const std::string part = only_part(folder);
  const std::string whole = scratch::read(part);
  auto second = model();
  const auto refusal = [&] { return error_of([&] { wk::resume(second, folder.file); }); };
  scratch::write(part, whole.substr(0, whole.size() / 2));
  CHECK(mentions(refusal(), part + ": it is truncated"));
  scratch::write(part, earlier);
  CHECK(mentions(refusal(), "it is another part"));
  fs::remove(part);
  CHECK(mentions(refusal(), part + ": No such file"));
  scratch::write(part, whole);
  CHECK(refusal() == "no error");
}

struct Opaque {
  std::function<void()> action;
};

struct Once {
  using Events = wk::Events<Opaque>;
  void start(auto& lp) { lp.send(lp.id(), 1.0, Opaque{}); }
  void handle(const Opaque& /*event*/, auto& /*lp*/) {}
};

TEST_CASE("an event without a serializer hinders a save only while it is pending") {
  const scratch::Folder folder;
  wk::Simulation<Once, wk::sync::Sequential> simulation;
  simulation.add<Once>(1);
  CHECK(mentions(error_of([&] { wk::save(simulation, folder.file, wk::Saving::in_parts); }),
                 "has no serializer"));
  CHECK(folder.entries() == 0);
  simulation.run();
  CHECK_NOTHROW(wk::save(simulation, folder.file));
}

}  // namespace parts_test
