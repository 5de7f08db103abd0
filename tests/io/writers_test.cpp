#include <doctest/doctest.h>

#include <cstdint>
#include <limits>
#include <span>
#include <string_view>
#include <vector>

#include <warpkit/io/checksum.hpp>
#include <warpkit/io/writers.hpp>

using warpkit::detail::CsvWriter;
using warpkit::detail::JsonList;
using warpkit::detail::JsonObject;

TEST_CASE("JSON keeps the type of each value") {
  JsonObject object;
  object.set("text", "a\"<")
      .set("flag", true)
      .set("count", std::numeric_limits<std::uint64_t>::max())
      .set("whole", 2.0)
      .set("huge", 1e300)
      .set("endless", std::numeric_limits<double>::infinity())
      .set("list", std::vector<std::int64_t>{-1, 2});
  CHECK(object.json() == R"({"text":"a\"\u003c","flag":true,"count":18446744073709551615,)"
                         R"("whole":2.0,"huge":1e+300,"endless":null,"list":[-1,2]})");
}

TEST_CASE("a JSON member that is replaced keeps its place, and its key is escaped like any text") {
  JsonObject object;
  object.set("a\n", 1).set("b", JsonObject().set("c", 2).set("d", 3));
  object.replace("a\n", std::string_view("n\0w", 3));
  object.replace("d", 4);
  CHECK(object.json() == R"({"a\u000a":"n\u0000w","b":{"c":2,"d":3},"d":4})");
  object.replace("b", 5);
  object.replace("d", 6);
  CHECK(object.json() == R"({"a\u000a":"n\u0000w","b":5,"d":6})");
}

TEST_CASE("JSON objects and lists nest, and may be empty") {
  JsonList list;
  CHECK(JsonObject().set("none", list).json() == R"({"none":[]})");
  list.add({});
  list.add(JsonObject().set("inner", JsonObject().set("x", 1)));
  CHECK(list.json() == "[\n{},\n{\"inner\":{\"x\":1}}]");
}

TEST_CASE("CSV separates empty cells too, and quotes what a user wrote") {
  CsvWriter csv("\r\n");
  csv.plain("", 1, 0.5, "");
  csv.end_row();
  csv.quoted("=1,\"2\"");
  csv.plain(3);
  csv.end_row();
  CHECK(csv.take() == ",1,0.5,\r\n\"'=1,\"\"2\"\"\",3\r\n");
}

TEST_CASE("CRC-32 has its published check value, wherever the input is split") {
  const auto bytes = std::as_bytes(std::span(std::string_view("123456789").data(), 9));
  for (std::size_t split = 0; split <= bytes.size(); ++split) {
    const std::uint32_t before = warpkit::detail::crc32(bytes.first(split));
    CHECK(warpkit::detail::crc32(bytes.subspan(split), before) == 0xcbf43926);
  }
}
