#include <any>
#include <array>
#include <deque>
#include <filesystem>
#include <forward_list>
#include <functional>
#include <iterator>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <queue>
#include <set>
#include <stack>
#include <string>
#include <tuple>
#include <unordered_map>
#include <variant>
#include <vector>

#include <doctest/doctest.h>
#include <nlohmann/json.hpp>

#include <warpkit/model/copyable.hpp>

namespace copyable_test {

using warpkit::detail::is_copyable;
using Unique = std::unique_ptr<int>;
using Bad = std::vector<Unique>;
using Good = std::vector<int>;

/// The standard trait is wrong about each of these.
template <class... T>
constexpr bool found_out = ((std::is_copy_constructible_v<T> && !is_copyable<T>)&&...);

template <class... T>
constexpr bool accepted = (is_copyable<T> && ...);

/// The answer for `Holder<T>` is that for T.
template <template <class> class Holder>
constexpr bool looks_into = found_out<Holder<Bad>>&& accepted<Holder<Good>>;

template <class T>
using InContainers = std::deque<std::list<std::forward_list<std::map<int, std::vector<T>>>>>;
template <class T>
using InAdaptors = std::stack<std::queue<std::priority_queue<T>>>;
template <class T>
using InWrappers =
    std::optional<std::pair<int, std::tuple<int&, std::variant<int, std::array<const T, 2>>>>>;

template <class T>
struct Plain {
  int bits : 3;
  T values[2][2];
};

template <class T>
struct Comparison {
  T state;
  bool operator()(int, int) const;
};
template <class T>
using InComparison = std::set<int, Comparison<T>>;

template <class T>
struct PoolAllocator {
  using value_type = T;
  explicit PoolAllocator(int pool);
  T* allocate(std::size_t);
  void deallocate(T*, std::size_t);
};
template <class T>
using InPool = std::vector<T, PoolAllocator<T>>;

TEST_CASE("is_copyable looks into standard containers, wrappers and plain structs") {
  static_assert(accepted<int, int*, Bad&, const Good, std::string, std::vector<bool>>);
  static_assert(!is_copyable<Unique> && !is_copyable<void> && !is_copyable<Plain<Unique>>);
  static_assert(found_out<Bad, const Bad, std::set<Unique>, std::map<Unique, int>,
                          std::unordered_map<int, Unique>, std::queue<Unique>>);
  static_assert(looks_into<InContainers> && looks_into<InAdaptors> && looks_into<InWrappers>);
  static_assert(looks_into<Plain> && looks_into<InComparison> && looks_into<InPool>);
  static_assert(accepted<std::array<Bad, 0>, std::shared_ptr<Bad>, std::vector<Bad*>,
                         std::insert_iterator<std::deque<Unique>>>);
}

struct NoDefault {
  explicit NoDefault(int);
};
struct Empty {};
class ProtectedCopy {
 public:
  ProtectedCopy() = default;

 protected:
  ProtectedCopy(const ProtectedCopy&) = default;
  Good values_;
};

template <class T>
struct WithoutDefault {
  NoDefault first;
  std::optional<T> value;
  NoDefault last[2];
};
template <class T>
struct WithReferences {
  Bad& changeable;
  const Bad& constant;
  T value;
};
template <class T>
struct WithUnion {
  union {
    int whole;
    float real;
  };
  int bits : 3;
  T value;
};
template <class T>
struct InBase : Empty, Plain<T> {
  std::string name;
};
template <class T>
struct WithBase : Empty {
  std::string name;
  T value;
};
template <class T>
using NestedWithBase = WithBase<WithBase<Plain<T>>>;
template <class T>
struct AfterBase : Plain<Good> {
  std::any anything;
  std::function<void()> call;
  nlohmann::json json;
  std::filesystem::path path;
  std::variant<int, T> value;
};
template <class T>
struct Wide {
  int a0, a1, a2, a3, a4, a5, a6, a7, a8, a9, b0, b1, b2, b3, b4, b5, b6, b7, b8, b9;
  int c0, c1, c2, c3, c4, c5, c6, c7, c8, c9, d0, d1, d2, d3, d4, d5, d6, d7, d8, d9;
  T value;
};
template <class T>
struct NoDefaultPart {
  NoDefault first;
  T value;
};
template <class T>
struct EndsWithoutDefault {
  int number;
  NoDefaultPart<T> part{NoDefault(1), {}};
};
struct OnProtectedCopy : ProtectedCopy {
  Good values;
};
struct FromVector : Bad {};

TEST_CASE("is_copyable looks into aggregates whose members cannot be listed") {
  static_assert(looks_into<WithoutDefault>);
  static_assert(looks_into<EndsWithoutDefault>);
  static_assert(looks_into<WithReferences>);
  static_assert(looks_into<WithUnion>);
  static_assert(looks_into<InBase>);
  static_assert(looks_into<NestedWithBase>);
  static_assert(looks_into<AfterBase>);
  static_assert(looks_into<Wide>);
  static_assert(found_out<FromVector> && accepted<OnProtectedCopy>);
}

template <class T>
struct Node {
  std::vector<Node> children;
  T value;
};
template <class T>
struct Odd;
template <class T>
struct Even {
  std::vector<Odd<T>> next;
};
template <class T>
struct Odd : Empty {
  std::list<Even<T>> next;
  std::vector<Odd> others;
  T value;
};

TEST_CASE("is_copyable ends on recursive types") {
  static_assert(looks_into<Node> && looks_into<Even> && looks_into<Odd>);
}

struct SaysNo {
  static constexpr bool copyable = false;
};
struct SaysYes {
  static constexpr bool copyable = true;
  Bad values;
};
struct SaysYesInVain {
  static constexpr bool copyable = true;
  Unique value;
};
template <class T>
struct WithField {
  const bool copyable = false;
  T value;
};
template <class T>
struct WithFunction {
  static constexpr bool copyable() { return false; }
  T value;
};
template <class T>
struct WithVariable {
  static inline bool copyable = false;
  T value;
};
template <class T>
struct WithNumber {
  static constexpr int copyable = 0;
  T value;
};

TEST_CASE("a class can declare whether it is copyable") {
  static_assert(found_out<SaysNo, std::vector<SaysNo>, Node<SaysNo>>);
  static_assert(accepted<SaysYes, Node<SaysYes>> && !is_copyable<SaysYesInVain>);
  static_assert(looks_into<WithField> && looks_into<WithFunction> && looks_into<WithVariable> &&
                looks_into<WithNumber>);
}

template <class T, class Allocator = std::allocator<T>>
class CloningVector {
 public:
  using value_type = T;
  using allocator_type = Allocator;
  CloningVector(const CloningVector&);
  [[nodiscard]] std::size_t size() const;
  const T* begin() const;
  const T* end() const;
};
struct CloningDerived : Bad {
  CloningDerived(const CloningDerived&);
};
template <class T>
struct CloningAllocator {
  using value_type = T;
  T* allocate(std::size_t);
  void deallocate(T*, std::size_t);
  void construct(T*, const T&);
};
class Private {
  Bad values_;
};
struct Incomplete;
struct Pointers {
  Incomplete* plain;
  std::shared_ptr<Incomplete> shared;
};
union Union {
  Union(const Union&);
  ~Union();
  Bad values;
};
struct FromAnyRange {
  FromAnyRange() = default;
  template <class Range>
  constexpr FromAnyRange(Range&& range) : size(range.size()) {}  // NOLINT
  std::size_t size = 0;
};

TEST_CASE("is_copyable believes any other class that declares a copy constructor") {
  static_assert(accepted<CloningVector<Unique>, CloningDerived, Private, Pointers, Union,
                         std::vector<Unique, CloningAllocator<Unique>>>);
  static_assert(
      accepted<nlohmann::json, std::filesystem::path, std::function<void(Bad)>, std::any>);
  static_assert(accepted<InBase<CloningDerived>, WithUnion<CloningDerived>, Node<nlohmann::json>,
                         WithBase<FromAnyRange>, Wide<Pointers>>);
}

}  // namespace copyable_test
