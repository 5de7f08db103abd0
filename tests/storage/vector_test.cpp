#include <array>
#include <atomic>
#include <cstdint>
#include <memory>
#include <stdexcept>
#include <utility>
#include <vector>

#include <doctest/doctest.h>

#include <warpkit/base/sort.hpp>
#include <warpkit/base/vector.hpp>
#include <warpkit/random/random.hpp>
#include <warpkit/serial/serializer.hpp>

namespace vector_test {

using warpkit::detail::Vector;

template <class T>
std::vector<T> standard(const Vector<T>& vector) {
  return {vector.begin(), vector.end()};
}

TEST_CASE("a Vector does what a std::vector does, and frees each element once") {
  using Element = std::shared_ptr<int>;
  const std::array values{std::make_shared<int>(0), std::make_shared<int>(1)};
  warpkit::Random random(7);
  {
    Vector<Element> ours;
    std::vector<Element> theirs;
    for (int step = 0; step < 2000; ++step) {
      const Element& value = values[random.integer(2U)];
      const auto is_value = [&](const Element& each) { return each == value; };
      const std::size_t size = random.integer(40U);
      switch (random.integer(8)) {
        case 0:
          ours.resize(size, value);
          theirs.resize(size, value);
          break;
        case 1:
          ours.erase_if(is_value);
          std::erase_if(theirs, is_value);
          break;
        case 2:
          ours.append(values);
          theirs.insert(theirs.end(), values.begin(), values.end());
          break;
        case 3:
          ours = Vector<Element>(ours);  // full, so that the next element moves them all
          break;
        default:
          ours.push_back(ours.empty() ? value : ours.front());
          theirs.push_back(theirs.empty() ? value : theirs.front());
      }
      REQUIRE(standard(ours) == theirs);
    }
  }
  CHECK(values[0].use_count() + values[1].use_count() == 2);
}

TEST_CASE("a Vector holds elements that cannot move, at their alignment") {
  struct alignas(256) Fixed {
    std::atomic<std::size_t> value;
  };
  const Vector<Fixed> all(3, [](std::size_t index) { return Fixed{10 * index}; });
  CHECK(all[2].value == 20);
  CHECK(reinterpret_cast<std::uintptr_t>(all.data()) % 256 == 0);
  CHECK(Vector<Fixed>(5).back().value == 0);
}

TEST_CASE("a Vector that fails half-way destroys the elements that it has made") {
  auto shared = std::make_shared<int>();
  const auto make = [&](std::size_t index) {
    if (index == 3) throw std::runtime_error("the fourth");
    return shared;
  };
  CHECK_THROWS_WITH(Vector<std::shared_ptr<int>>(5, make), "the fourth");
  CHECK(shared.use_count() == 1);
}

TEST_CASE("a Vector of plain values, even an empty one, comes back from its bytes") {
  using warpkit::detail::get;
  const Vector<std::uint16_t> values{7, 0, 65535};
  const warpkit::Bytes bytes = warpkit::detail::encode(values, Vector<double>(), 'x');
  warpkit::ByteReader in(bytes.view());
  CHECK(standard(get<Vector<std::uint16_t>>(in)) == standard(values));
  CHECK(get<Vector<double>>(in).empty());
  CHECK(get<char>(in) == 'x');
  CHECK(in.empty());
}

TEST_CASE("a Vector's length is checked against the data before memory is taken for it") {
  warpkit::Bytes bytes;
  warpkit::detail::put(bytes, std::uint64_t{1} << 50U, 1.0);
  warpkit::ByteReader in(bytes.view());
  CHECK_THROWS_AS(warpkit::detail::get<Vector<double>>(in), warpkit::Error);
}

TEST_CASE("sort_by keeps the order of equal keys") {
  using Pair = std::pair<std::size_t, std::size_t>;
  Vector<Pair> pairs(100, [](std::size_t index) { return Pair{index * 7 % 5, index}; });
  std::vector<Pair> expected = standard(pairs);
  std::sort(expected.begin(), expected.end());
  warpkit::detail::sort_by(pairs, [](const Pair& pair) { return pair.first; });
  CHECK(standard(pairs) == expected);
}

}  // namespace vector_test
