#include <doctest/doctest.h>

#include <warpkit/placement/directory.hpp>

namespace directory_test {

using namespace warpkit::detail;

TEST_CASE("a compact directory agrees with the table") {
  const std::vector<Range> ranges{{0, 100, 0}, {100, 3, 1}, {103, 57, 0}, {160, 40, 1}};
  const PartitionMap table(ranges, 2, 11, {});
  const PartitionMap compact(ranges, 2, 11, {}, true);
  for (warpkit::WorkerId worker = 0; worker < 11; ++worker) {
    const Directory expected(table, worker);
    const Directory found(compact, worker);
    CHECK(found.count(0) == expected.count(0));
    CHECK(found.count(1) == expected.count(1));
    for (warpkit::LpId id = 0; id < 200; ++id) {
      REQUIRE(found.owner(id) == expected.owner(id));
      REQUIRE(range_of(ranges, id).type == table.types[id]);
      if (expected.is_local(id)) REQUIRE(found.slot(id) == expected.slot(id));
    }
  }
}

TEST_CASE("it keeps nothing for each of four billion LPs, also when some move") {
  const std::vector<Range> ranges{{0, 2'000'000'000, 0}, {2'000'000'000, 2'000'000'000, 1}};
  const PartitionMap partition(ranges, 2, 1'000'000, {}, true);
  Directory directory(partition, 7);
  std::size_t own = 0;
  partition.for_each_of(7, 1, [&](warpkit::LpId id) { own += directory.is_local(id) ? 1U : 0U; });
  CHECK(own == 4000);
  directory.left(14'000, {9, 1});
  directory.arrived(3'999'999'999, 2000);
  directory.heard(5, {3, 2});
  directory.heard(5, {4, 1});
  CHECK(directory.owner(14'000) == 9);
  CHECK(directory.slot(3'999'999'999) == 2000);
  CHECK(directory.owner(5) == 3);
  CHECK(directory.bytes() < 1000);
}

}  // namespace directory_test
