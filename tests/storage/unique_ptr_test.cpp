#include <memory>
#include <utility>

#include <doctest/doctest.h>

#include <warpkit/base/unique_ptr.hpp>

namespace unique_ptr_test {

TEST_CASE("a UniquePtr destroys its object once, wherever that has been moved") {
  using Counted = std::shared_ptr<int>;
  using Owner = warpkit::detail::UniquePtr<Counted>;
  auto counted = std::make_shared<int>();
  {
    Owner first(new Counted(counted));
    Owner second(new Counted(counted));
    const Counted* object = first.get();
    second = std::move(first);
    CHECK(counted.use_count() == 2);
    Owner third(std::move(second));
    CHECK(third.get() == object);
    third.reset(new Counted(counted));
    CHECK(counted.use_count() == 2);
  }
  CHECK(counted.use_count() == 1);
}

}  // namespace unique_ptr_test
