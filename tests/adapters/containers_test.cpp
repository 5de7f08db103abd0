// A value that has been through the adapter must behave as the original does, now and later.
#include <algorithm>
#include <bitset>
#include <chrono>
#include <complex>
#include <random>
#include <thread>

#include <doctest/doctest.h>

#include <warpkit/adapters/cereal.hpp>

namespace {
namespace containers {

template <int Number>
struct Versioned {
  std::string text;
  std::uint32_t seen = 99;
  void serialize(auto& archive, std::uint32_t version) {
    archive(text);
    seen = version;
  }
};

}  // namespace containers
}  // namespace

CEREAL_CLASS_VERSION(containers::Versioned<1>, 7)

namespace {
namespace containers {

template <class T>
T copied(const T& value) {
  warpkit::Bytes bytes;
  warpkit::Serializer<T>::save(bytes, value);
  warpkit::ByteReader in(bytes.view());
  T copy = warpkit::Serializer<T>::load(in);
  CHECK(in.empty());
  return copy;
}

template <class T>
bool keeps_order(const T& value) {
  return std::ranges::equal(copied(value), value);
}

struct Job {
  int rank = 0;
  int serial = 0;
  bool operator==(const Job&) const = default;
};
struct ByRank {
  bool operator()(const Job& a, const Job& b) const { return a.rank < b.rank; }
};
struct SameRank {
  std::size_t operator()(const Job& job) const { return static_cast<std::size_t>(job.rank); }
  bool operator()(const Job& a, const Job& b) const { return a.rank == b.rank; }
};

TEST_CASE("equal keys keep their order") {
  CHECK(keeps_order(std::multimap<int, char>{{1, 'a'}, {1, 'b'}, {0, 'c'}, {1, 'd'}, {0, 'e'}}));
  CHECK(keeps_order(std::multiset<Job, ByRank>{{1, 0}, {1, 1}, {0, 2}, {1, 3}}));
}

TEST_CASE("a priority queue breaks its ties as the original does") {
  std::priority_queue<Job, std::vector<Job>, ByRank> queue;
  for (int serial = 0; serial < 50; ++serial) queue.push({serial % 3, serial});
  auto copy = copied(queue);
  REQUIRE(copy.size() == queue.size());
  for (; !queue.empty(); queue.pop(), copy.pop()) CHECK((copy.top() == queue.top()));
}

/// One table is copied at every step, through growth, erasure and changes of its load factor.
template <class Table>
bool stays_in_step(const auto& make) {
  Table original;
  Table copy;
  std::mt19937 random(1);
  for (int step = 0; step < 400; ++step) {
    const auto element = make(static_cast<int>(random() % 300), step);
    copy = copied(copy);
    for (Table* table : {&original, &copy}) {
      if (step == 100) table->max_load_factor(3);
      if (step == 200) table->reserve(2000);
      if (step == 300) table->clear();
      if (step % 5 == 4 && !table->empty()) table->erase(table->begin());
      table->insert(element);
    }
    if (!std::ranges::equal(original, copy) || original.bucket_count() != copy.bucket_count())
      return false;
  }
  return true;
}

TEST_CASE("a hash table keeps its order, and grows as the original does") {
  const auto pair = [](int key, int step) { return std::pair(std::to_string(key), step); };
  const auto job = [](int key, int step) { return Job{key, step}; };
  CHECK(stays_in_step<std::unordered_map<std::string, int>>(pair));
  CHECK(stays_in_step<std::unordered_multimap<std::string, int>>(pair));
  CHECK(stays_in_step<std::unordered_set<Job, SameRank, SameRank>>(job));
  CHECK(stays_in_step<std::unordered_multiset<Job, SameRank, SameRank>>(job));
}

TEST_CASE("a hash table whose load factor was lowered after filling keeps its order") {
  std::unordered_map<std::string, int> table;
  for (int key = 0; key < 50; ++key) table[std::to_string(key)] = key;
  table.max_load_factor(0.25F);
  const auto copy = copied(table);
  CHECK(std::ranges::equal(copy, table));
  CHECK(copy.bucket_count() == table.bucket_count());
  CHECK(copy.max_load_factor() == 0.25F);
}

struct Modulo {
  long divisor = 1000;
  bool operator()(int a, int b) const { return a % divisor < b % divisor; }
  std::size_t operator()(int key) const { return static_cast<std::size_t>(key % divisor); }
};

bool descending(int a, int b) { return b < a; }
bool ascending(int a, int b) { return a < b; }

struct Pointing {
  using Set = std::set<int, bool (*)(int, int)>;
  Set numbers{descending};
  void serialize(auto& archive) { archive(numbers); }
};

TEST_CASE("a comparator or a hash function keeps its state") {
  CHECK(keeps_order(std::set<int, Modulo>({19, 21, 35}, Modulo{10})));
  CHECK(copied(std::map<int, int, Modulo>(Modulo{10})).key_comp().divisor == 10);
  CHECK(keeps_order(std::unordered_set<int, Modulo>({19, 21, 35, 41}, 5, Modulo{10})));
}

TEST_CASE("a comparator that is an address comes from the constructor, and must fit the keys") {
  Pointing same;
  same.numbers.insert({1, 2, 3});
  CHECK(std::ranges::equal(copied(same).numbers, same.numbers));
  CHECK_THROWS_WITH(copied(Pointing{Pointing::Set({1, 2}, ascending)}),
                    doctest::Contains("comparator whose state was not saved"));
}

TEST_CASE("the other standard types come back equal") {
  using namespace std::chrono_literals;
  const std::tuple values{std::forward_list{3, 1, 2},
                          std::list{std::wstring(L"wide")},
                          std::queue<int>({1, 2}),
                          std::stack<int>({1, 2}),
                          std::set<int, std::greater<>>{1, 2},
                          std::optional<std::optional<int>>(std::in_place),
                          std::variant<int, int, std::monostate>(std::in_place_index<1>, 4),
                          std::bitset<70>(5) << 64,
                          std::complex(1.0, -2.0),
                          std::chrono::system_clock::time_point(3ms),
                          std::byte{7},
                          1.0L / 3,
                          std::minstd_rand(5),
                          std::filesystem::path("a/b c")};
  CHECK((copied(values) == values));
  CHECK(keeps_order(std::valarray{1.5, 2.5}));
  CHECK(copied(std::valarray<int>()).size() == 0);
  CHECK(*copied(std::make_unique<int>(4)) == 4);
  const auto shared = std::make_shared<int>(5);
  const auto [one, other, weak] = copied(std::tuple(shared, shared, std::weak_ptr(shared)));
  CHECK((*one == 5 && one == other && weak.lock() == one));
}

struct Tally {
  int count = 0;
};

void save(auto& archive, const std::unordered_map<int, Tally>& table) { archive(table.size()); }
void load(auto& archive, std::unordered_map<int, Tally>& table) {
  std::size_t size = 0;
  archive(size);
  table[0].count = static_cast<int>(size);
}

TEST_CASE("a program's own functions for a container are preferred") {
  CHECK(copied(std::unordered_map<int, Tally>{{5, {}}, {6, {}}}).at(0).count == 2);
}

struct Late {
  std::string text;
  void serialize(auto& archive) { archive(cereal::defer(text)); }
};

TEST_CASE("a deferred member of a mapped value reaches its place") {
  CHECK(copied(std::unordered_map<int, Late>{{1, {"a"}}, {2, {"b"}}}).at(2).text == "b");
  CHECK(copied(std::multimap<int, Late>{{1, {"a"}}, {1, {"b"}}}).begin()->second.text == "a");
}

TEST_CASE("threads that save versioned classes leave cereal's shared table alone") {
  const auto& table = cereal::detail::StaticObject<cereal::detail::Versions>::getInstance().mapping;
  const std::size_t before = table.size();
  const auto work = [] {
    const auto [plain, numbered] = copied(std::pair<Versioned<0>, std::vector<Versioned<1>>>(
        {"a"}, std::vector<Versioned<1>>(2, {"b"})));
    CHECK((plain.seen == 0 && numbered.at(1).seen == 7 && numbered.at(1).text == "b"));
  };
  std::thread other(work);
  work();
  other.join();
  CHECK(table.size() == before);
}

}  // namespace containers
}  // namespace
