#include <doctest/doctest.h>

#include <cstring>

#include <warpkit/adapters/cereal.hpp>
#include <warpkit/model/ids.hpp>

namespace {

using namespace warpkit;

struct Point {
  int x = 0;
  double y = 0;
  bool operator==(const Point&) const = default;
};

/// Trivially copyable, yet with a `serialize` that leaves a member out.
struct Cached {
  int kept = 0;
  int scratch = 0;
  void serialize(auto& archive) { archive(kept); }
  bool operator==(const Cached&) const = default;
};

struct Silent {
  void serialize(auto& /*archive*/) {}
  bool operator==(const Silent&) const = default;
};

enum class Colour : std::uint8_t { red, green };

struct Rich {
  std::string name;
  std::deque<Point> path;
  std::map<std::string, std::vector<int>> table;
  std::vector<bool> bits;
  std::array<Point, 2> corners;
  std::optional<Point> goal;
  std::variant<int, std::string> either;
  std::list<std::pair<std::string, Point>> wide;
  Id<Rich> peer;
  Colour colour = Colour::red;

  void serialize(auto& archive) {
    archive(CEREAL_NVP(name), path, table, bits, corners, goal, either, wide, peer, colour);
  }
  bool operator==(const Rich&) const = default;
};

Rich sample() {
  return {"Åse\n",
          {{1, 0.5}, {2, -1}},
          {{"a", {1, 2}}, {"", {}}},
          {true, false, true},
          {{{3, 4}, {5, 6}}},
          Point{7, 8},
          "text",
          {{"k", {9, 10}}},
          {11},
          Colour::green};
}

struct Split {
  std::vector<int> values;
  void save(auto& archive, std::uint32_t /*version*/) const { archive(values); }
  void load(auto& archive, std::uint32_t /*version*/) { archive(values); }
};

struct Deferring : Cached {
  std::string late;
  void serialize(auto& archive) { archive(cereal::defer(late), cereal::base_class<Cached>(this)); }
};

class Unprepared {
  std::string name_;
};

/// Counts its instances' constructions, as a measure of the memory that a load asks for.
struct Page {
  static inline std::size_t made = 0;
  Page() { ++made; }
  std::array<char, 1000> text{};
};

template <class T>
Bytes bytes_of(const T& value) {
  Bytes bytes;
  detail::put(bytes, value);
  return bytes;
}

template <class T>
T read(std::span<const std::byte> bytes) {
  ByteReader in(bytes);
  return detail::get<T>(in);
}

/// Also checks that reading stops exactly where the next value begins.
template <class T>
T round_trip(const T& value) {
  Bytes bytes = bytes_of(value);
  detail::put(bytes, 77);
  ByteReader in(bytes.view());
  T copy = detail::get<T>(in);
  CHECK(detail::get<int>(in) == 77);
  return copy;
}

void set_length(Bytes& bytes, std::uint64_t length) {
  std::memcpy(bytes.data(), &length, sizeof length);
}

TEST_CASE("containers and plain members survive the trip with one serialize function") {
  CHECK((round_trip(sample()) == sample()));
  CHECK((round_trip(Rich{}) == Rich{}));
  CHECK(round_trip(Split{{1, 2, 3}}).values == std::vector{1, 2, 3});
  CHECK(*round_trip(std::make_shared<std::string>("shared")) == "shared");
}

TEST_CASE("a member's own serialize function is used even if it is trivially copyable") {
  CHECK((round_trip(std::vector<Cached>{{1, 2}}) == std::vector<Cached>{{1, 0}}));
}

TEST_CASE("cereal's wrappers are unwrapped, not copied as plain data") {
  const Deferring copy = round_trip(Deferring{{5, 0}, "late"});
  CHECK(copy.late == "late");
  CHECK(copy.kept == 5);
  const auto copies = round_trip(std::vector<Deferring>(3, copy));
  CHECK((copies.at(0).late == "late" && copies.at(2).late == "late"));
}

TEST_CASE("elements that write nothing are not mistaken for corruption") {
  CHECK(round_trip(std::vector<Silent>(500)).size() == 500);
}

TEST_CASE("a type that cereal cannot serialise still gets the library's advice") {
  CHECK_THROWS_WITH_AS(bytes_of(Unprepared{}), doctest::Contains("Unprepared is not trivially"),
                       Error);
}

TEST_CASE("a standard container can be serialised only if its contents can") {
  CHECK(detail::Serializable<std::map<int, std::vector<std::pair<Point, Rich>>>>);
  CHECK_FALSE(detail::Serializable<std::map<int, std::vector<std::pair<Point, Unprepared>>>>);
  CHECK_FALSE(detail::Serializable<std::array<std::optional<Unprepared>, 2>>);
  CHECK_FALSE(detail::Serializable<std::shared_ptr<const Unprepared>>);
}

struct Bare {
  std::map<std::string, std::vector<bool>> flags;
};

struct Mixture {
  std::vector<Bare> bare;
  std::map<int, Rich> rich;
  Split split;
};

TEST_CASE("a plain aggregate leaves to cereal the members that have a serialize function") {
  const Mixture copy = round_trip(Mixture{{{{{"a", {true}}}}}, {{1, sample()}}, {{4, 5}}});
  CHECK(copy.bare.at(0).flags.at("a") == std::vector{true});
  CHECK((copy.rich.at(1) == sample()));
  CHECK(copy.split.values == std::vector{4, 5});
}

TEST_CASE("the adapter keeps the bytes of bare containers, and changes none of an aggregate") {
  using Either = std::variant<int, std::string>;
  struct Holder {
    std::unordered_set<int> table;
  };
  static_assert(detail::IsTraced<std::vector<int>> && detail::IsTraced<Either>);
  static_assert(detail::IsTraced<Rich> && detail::IsWalked<std::vector<Bare>>);
  CHECK(read<float>(bytes_of(Holder{}).view()) == 1);
  CHECK(read<std::uint64_t>(bytes_of(std::unordered_set<int>()).view()) == 1ULL << 63U);
}

struct Incomplete;
struct Parcel {
  explicit Parcel(std::string inside) : contents(std::move(inside)) {}
  void serialize(auto& archive) { archive(contents); }
  std::string contents;
};
struct Line : std::deque<Unprepared> {};

template <class T>
struct Holding {
  T member;
};

TEST_CASE_TEMPLATE("a member that cereal could not compile is an error when it is saved", T,
                   std::shared_ptr<Incomplete>, std::shared_ptr<void>, std::unique_ptr<Unprepared>,
                   std::vector<Parcel>, Line) {
  CHECK_THROWS_WITH_AS(bytes_of(Holding<T>{}), doctest::Contains("its part of type"), Error);
}

TEST_CASE("data that is cut short anywhere is an error that names the type") {
  const Bytes bytes = bytes_of(sample());
  for (std::size_t size = 0; size < bytes.size(); ++size) {
    CHECK_THROWS_WITH_AS(read<Rich>(bytes.view().first(size)), doctest::Contains("Rich"), Error);
  }
}

TEST_CASE("a corrupt length is refused before it is allocated") {
  Bytes numbers = bytes_of(std::vector<double>(3));
  set_length(numbers, std::uint64_t{1} << 40U);
  CHECK_THROWS_WITH_AS(read<std::vector<double>>(numbers.view()), doctest::Contains("corrupt"),
                       Error);

  Bytes pages = bytes_of(std::vector<Page>(3));
  set_length(pages, 3000);
  Page::made = 0;
  CHECK_THROWS_AS(read<std::vector<Page>>(pages.view()), Error);
  CHECK_THROWS_AS(read<std::deque<Page>>(pages.view()), Error);
  CHECK(Page::made == 8);
}

TEST_CASE("cereal's own complaints arrive as warpkit errors") {
  using Either = std::variant<int, std::string>;
  Bytes bytes = bytes_of(Either{1});
  bytes.data()[0] = std::byte{9};
  CHECK_THROWS_AS(read<Either>(bytes.view()), Error);
}

}  // namespace
