// Aggregates and standard containers that serialize themselves.
#include <array>
#include <deque>
#include <forward_list>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <queue>
#include <set>
#include <stack>
#include <unordered_map>
#include <unordered_set>

#include <doctest/doctest.h>

#include <warpkit/core/algorithms.hpp>
#include <warpkit/snapshot.hpp>
#include <warpkit/snapshot/schema.hpp>

#include "folder.hpp"

namespace {

using doctest::Contains;
using warpkit::ByteReader;
using warpkit::Bytes;
using warpkit::Error;
using warpkit::Serializer;
namespace snapshot = warpkit::detail::snapshot;

template <class T>
struct Boxed {
  T content;
  bool operator==(const Boxed&) const = default;
};

/// Writes nothing.
struct Cache {
  std::string text;
};

struct Price {
  explicit Price(int amount) : cents(amount) {}
  int cents;
};

}  // namespace

template <>
struct warpkit::Serializer<Cache> {
  static void save(Bytes& /*out*/, const Cache& /*cache*/) {}
  static Cache load(ByteReader& /*in*/) { return {"fresh"}; }
};

template <class T>
struct warpkit::Serializer<std::list<Boxed<T>>> {
  static void save(Bytes& out, const std::list<Boxed<T>>& list) {
    Serializer<std::uint8_t>::save(out, static_cast<std::uint8_t>(list.size()));
  }
  static std::list<Boxed<T>> load(ByteReader& in) {
    return std::list<Boxed<T>>(Serializer<std::uint8_t>::load(in));
  }
};

namespace {

template <class T>
Bytes bytes_of(const T& value) {
  Bytes bytes;
  warpkit::detail::put(bytes, value);
  return bytes;
}

template <class T>
T round_trip(const T& value) {
  Bytes bytes = bytes_of(value);
  Serializer<int>::save(bytes, 77);
  ByteReader in(bytes.view());
  T copy = Serializer<T>::load(in);
  CHECK(Serializer<int>::load(in) == 77);
  return copy;
}

template <class T>
std::string structure() {
  return snapshot::form_of<T>().structure;
}

struct Tree {
  std::string label;
  std::vector<Tree> children;
  bool operator==(const Tree&) const = default;
};

struct Everything {
  Tree tree;
  std::deque<std::pair<int, std::u16string>> pairs;
  std::forward_list<std::vector<bool>> bits;
  std::map<std::string, std::optional<Tree>> named;
  std::unordered_map<int, std::list<double>> hashed;
  std::tuple<bool, std::set<char>, std::vector<float>> mixed;
  std::array<std::variant<std::monostate, std::string, std::string>, 2> either;
  std::stack<int> stack;
  std::queue<std::string> queue;
  bool operator==(const Everything&) const = default;
};

Everything everything() {
  Everything all{{"root", {{"left", {{"leaf", {}}}}, {"", {}}}},
                 {{1, u"één"}, {2, u""}},
                 {{true, false}, {}, {true}},
                 {{"none", std::nullopt}, {"some", Tree{"x", {}}}},
                 {{3, {0.5, -1}}, {4, {}}},
                 {true, {'a', 'b'}, {1.5F}},
                 {},
                 std::stack<int>({1, 2}),
                 std::queue<std::string>({"first", "second"})};
  all.either[1].emplace<2>("third");
  return all;
}

/// As an event of an LP that handles nothing else.
template <class T>
void require_readable(const snapshot::Form& saved) {
  struct Receiver {
    using Events = warpkit::Events<T>;
  };
  using Model = warpkit::detail::Model<warpkit::Lps<Receiver>>;
  snapshot::require_readable(warpkit::detail::Tables<Model>::events[0],
                             snapshot::forms_of<Model>[1], saved);
}

TEST_CASE("an aggregate of standard containers comes back equal") {
  CHECK((round_trip(everything()) == everything()));
  CHECK((round_trip(Everything{}) == Everything{}));
}

TEST_CASE("constants, bit-fields, arrays and members without a default constructor come back") {
  struct Odd {
    const std::string name;
    unsigned low : 3;
    int high : 5;
    std::string grid[2][2];
  };
  const Odd odd = round_trip(Odd{"odd", 5, -7, {{"a", "b"}, {"c", "d"}}});
  CHECK((odd.name == "odd" && odd.low == 5 && odd.high == -7 && odd.grid[1][0] == "c"));

  struct Long {
    int counts[300][2];
    std::vector<int> given{1, 2, 3};
    unsigned flags : 2;
  };
  Long long_one{{}, {4}, 3};
  long_one.counts[299][1] = 9;
  CHECK(round_trip(long_one).counts[299][1] == 9);
  CHECK((round_trip(long_one).flags == 3));
  CHECK(round_trip(long_one).given == std::vector{4});

  union Code {
    int number;
    char letter;
  };
  struct Offer {
    std::string item;
    Price price;
    std::vector<Price> earlier;
    Code code;
  };
  const Offer offer = round_trip(Offer{"tea", Price(3), {Price(4)}, {5}});
  CHECK(offer.code.number == 5);
  CHECK((offer.item == "tea" && offer.price.cents == 3 && offer.earlier.at(0).cents == 4));
}

struct ByQuotient {
  int divisor = 1;
  bool operator()(int a, int b) const { return a / divisor < b / divisor; }
};

TEST_CASE("equal keys, ties in a heap and a comparator's state are kept") {
  struct Ordered {
    std::multiset<int, ByQuotient> keys{ByQuotient{10}};
    std::priority_queue<int, std::vector<int>, ByQuotient> heap{ByQuotient{10}};
  } ordered;
  warpkit::Random random(1);
  for (int i = 0; i < 100; ++i) {
    ordered.keys.insert(random.integer(40));
    ordered.heap.push(random.integer(40));
  }
  Ordered copy = round_trip(ordered);
  CHECK(std::ranges::equal(copy.keys, ordered.keys));
  CHECK(copy.keys.key_comp().divisor == 10);
  for (; !ordered.heap.empty(); ordered.heap.pop(), copy.heap.pop())
    REQUIRE(copy.heap.top() == ordered.heap.top());
}

TEST_CASE_TEMPLATE("a hash table keeps its order, also as it goes on growing", Table,
                   std::unordered_map<int, int>, std::unordered_multimap<int, int>) {
  warpkit::Random random(2);
  for (int size = 0; size < 80; ++size) {
    Table table;
    if (size % 5 == 1) table.reserve(500);
    if (size % 5 == 2) table.max_load_factor(3);
    for (int i = 0; i < size; ++i) table.emplace(random.integer(60), i);
    if (size % 5 == 3 && size > 20) table.max_load_factor(0.25F);
    table.erase(7);
    Table copy = round_trip(table);
    for (int i = 0; i < 40; ++i) {
      REQUIRE(std::ranges::equal(copy, table));
      const int key = random.integer(1000);
      table.emplace(key, i);
      copy.emplace(key, i);
    }
  }
}

TEST_CASE("a program's own Serializer wins, whole or partial, at any depth") {
  struct Owner {
    std::vector<Cache> caches;
    std::list<Boxed<int>> boxes;
  };
  const Owner copy = round_trip(Owner{std::vector<Cache>(50), {{1}, {2}}});
  CHECK(copy.caches.at(49).text == "fresh");
  CHECK((copy.boxes == std::list<Boxed<int>>(2)));
  CHECK(structure<Owner>() == "(vector{custom},custom)");
}

TEST_CASE("the bytes are those of the manual") {
  struct Small {
    std::uint16_t number;
    std::optional<std::string> text;
    std::variant<char, std::set<char>> either;
  };
  const Bytes bytes = bytes_of(Small{0x102, "a", std::set{'y', 'x'}});
  const std::vector<std::uint8_t> expected{2, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 'a', 1,
                                           0, 0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 'x', 'y'};
  CHECK(std::ranges::equal(bytes.view(), std::as_bytes(std::span(expected))));
}

TEST_CASE("damaged bytes give an Error or another value, and nothing worse") {
  const Bytes bytes = bytes_of(everything());
  std::size_t refused = 0;
  for (std::size_t at = 0; at < bytes.size(); ++at) {
    ByteReader cut(bytes.view().first(at));
    CHECK_THROWS_WITH_AS(Serializer<Everything>::load(cut), Contains("Everything"), Error);
    for (const std::byte flip : {std::byte{1}, std::byte{0x7f}}) {
      Bytes damaged = bytes;
      damaged.data()[at] ^= flip;
      ByteReader in(damaged.view());
      try {
        Serializer<Everything>::load(in);
      } catch (const Error&) {
        ++refused;
      }
    }
  }
  CHECK(refused > bytes.size());
}

TEST_CASE("nesting that could exhaust the stack is refused, when written and when read") {
  Tree chain;
  Tree* last = &chain;
  for (int depth = 1; depth < 2000; ++depth) last = &last->children.emplace_back();
  CHECK(bytes_of(round_trip(chain)).size() == 2000 * 16);
  last->children.emplace_back();
  CHECK_THROWS_WITH(bytes_of(chain), Contains("nested more than 2000"));
  Bytes endless;
  for (std::uint64_t i = 0; i < 100'000; ++i) Serializer<std::uint64_t>::save(endless, i % 2);
  ByteReader in(endless.view());
  CHECK_THROWS_WITH(Serializer<Tree>::load(in), Contains("nested too deeply"));
}

class Closed {
  std::string secret_;
};
struct Extended : std::vector<int> {
  int more = 0;
};
struct Listed {
  std::string kept;
  void serialize(auto& archive) { archive(kept); }
};
struct ListedInPrivate {
  std::string kept;

 private:
  void serialize(auto& archive) { archive(kept); }
};
struct ListedOutside {
  std::string kept;
  friend void serialize(auto& archive, ListedOutside& value) { archive(value.kept); }
};
struct Referring {
  static inline int shared = 0;
  std::string name;
  int& target = shared;
};
struct Prices {
  std::string name;
  Price each[2]{Price(1), Price(2)};
};
struct Tagged {
  std::string name;
  union {
    int whole;
    float real;
  };
};

template <class T>
doctest::String complaint() {
  static_assert(!warpkit::detail::Serializable<Boxed<std::vector<T>>>);
  return warpkit::detail::no_serializer<Boxed<std::vector<T>>>().what();
}

TEST_CASE("what cannot be walked is named, with the reason") {
  CHECK(complaint<Closed>() == Contains("Boxed<"));
  CHECK(complaint<Closed>() == Contains("its part of type Closed is neither"));
  CHECK(complaint<Extended>() == Contains("Extended is neither"));
  CHECK(complaint<Referring>() == Contains("Referring is neither"));
  CHECK(complaint<Prices>() == Contains("Prices is neither"));
  CHECK(complaint<Tagged>() == Contains("Tagged is neither"));
  CHECK(complaint<std::shared_ptr<int>>() == Contains("type shared_ptr<int> is neither"));
  CHECK(complaint<std::function<void()>>() == Contains("type function<void"));
  CHECK(complaint<const char*>() == Contains("is an address"));
  CHECK(complaint<std::string_view>() == Contains("is an address"));
  CHECK(complaint<std::vector<int>::iterator>() == Contains("is an address"));
  CHECK(complaint<std::tuple<int&, std::string>>() == Contains("is an address"));
  CHECK(complaint<std::set<int, bool (*)(int, int)>>() == Contains("may hold an address"));
  CHECK(complaint<Listed>() == Contains("Listed has a `serialize` function"));
  CHECK(complaint<ListedInPrivate>() == Contains("adapters/cereal.hpp>. Include that"));
  CHECK(complaint<ListedOutside>() == Contains("adapters/cereal.hpp>. Include that"));
  CHECK_THROWS_WITH(require_readable<Listed>({0, "cereal"}), Contains("Include that"));
}

TEST_CASE("members that merely have cereal's names are no obstacle") {
  struct Server {
    std::string save;
    double load = 0;
    [[nodiscard]] std::string serialize() const { return save; }
  };
  CHECK(round_trip(Server{"all", 0.5}).serialize() == "all");
}

// The texts are exact: a snapshot that one compiler wrote must suit the other.
TEST_CASE("a snapshot describes a walked type by its structure") {
  CHECK(structure<Everything>() ==
        "((string,vector{^2}),deque{pair{i32,basic_string{u16}}},forward_list{vector{bool}},"
        "map{string,optional{(string,vector{^2})},less},"
        "unordered_map{i32,list{f64},hash,equal_to},tuple{bool,set{char,less},vector{f32}},"
        "variant{monostate,string,string}[2],stack{deque{i32}},queue{deque{string}})");
  CHECK(structure<std::priority_queue<int, std::vector<int>, ByQuotient>>() ==
        "priority_queue{vector{i32},ByQuotient{i32}}");
  CHECK_THROWS_WITH(require_readable<Boxed<std::vector<float>>>({0, "(vector{i32})"}),
                    Contains("it was saved as (vector{i32}), but is now (vector{f32})"));
}

TEST_CASE("what a serializer wrote in format 1 is not taken for a walked value") {
  const Bytes bytes = bytes_of(Tree{});
  ByteReader in(bytes.view());
  CHECK_THROWS_WITH(snapshot::read_value<Tree>(in, {}), Contains("written by cereal or"));
}

struct Gossip {
  Tree story;
};

struct Neighbour {
  using Events = warpkit::Events<Gossip>;
  std::unordered_multimap<int, Tree> heard;

  void start(auto& lp) { lp.send(lp.id(), 1.0, Gossip{}); }
  void handle(const Gossip& gossip, auto& lp) {
    heard.emplace(lp.random().zipf(20), gossip.story);
    const Tree retold{std::to_string(lp.id()), {heard.begin()->second}};
    lp.send((lp.id() + 1) % lp.count(), lp.random().gamma(2, 0.5), Gossip{retold});
  }
};

TEST_CASE("LPs and events of plain aggregates resume as if the run had never been broken") {
  const scratch::Folder folder;
  warpkit::Simulation<Neighbour, warpkit::sync::Sequential> whole;
  warpkit::Simulation<Neighbour, warpkit::sync::Sequential> resumed;
  whole.add<Neighbour>(3);
  resumed.add<Neighbour>(3);
  run_saving(whole, 10, 0, folder.file);
  resume(resumed, folder.file);
  CHECK(whole.run_until(30).committed_events > 50);
  resumed.run_until(30);
  CHECK(
      (resumed.gather<Neighbour>(&Neighbour::heard) == whole.gather<Neighbour>(&Neighbour::heard)));
}

}  // namespace
