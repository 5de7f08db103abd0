// Placements learnt from samples whose best answer is known.
#include <numeric>

#include <doctest/doctest.h>

#include <warpkit/placement/repartitioner.hpp>
#include <warpkit/random/random.hpp>

namespace learning_test {

using namespace warpkit;
using namespace warpkit::detail;
using Labels = warpkit::detail::Vector<std::uint32_t>;

constexpr LpId lps = 1024;

Labels blocks(std::uint32_t parts) {
  Labels labels(lps);
  for (LpId id = 0; id < lps; ++id) labels[id] = id * parts / lps;
  return labels;
}

warpkit::detail::Vector<EventSample> sample(const auto& event_at) {
  Random random(1, 1);
  warpkit::detail::Vector<EventSample> samples;
  samples.reserve(32768);
  for (Stamp time = 0; time < 32768; ++time) samples.push_back(event_at(time, random));
  return samples;
}

/// The busiest part's share of the load, and the share of the events that cross.
std::pair<double, double> judge(std::span<const EventSample> samples, const Labels& labels) {
  REQUIRE(labels.size() == lps);
  std::array<double, 4> loads{};
  double crossings = 0;
  for (const EventSample& each : samples) {
    loads.at(labels[each.target]) += each.cost;
    crossings += labels[each.sender] != labels[each.target] ? 1 : 0;
  }
  return {*std::max_element(loads.begin(), loads.end()) /
              std::accumulate(loads.begin(), loads.end(), 0.0),
          crossings / static_cast<double>(samples.size())};
}

TEST_CASE("a grid whose ids are shuffled is cut into compact parts") {
  const auto id_of = [](LpId x, LpId y) { return (y % 32 * 32 + x % 32) * 397 % lps; };
  const auto samples = sample([&](Stamp time, Random& random) {
    const LpId x = random.integer(32U);
    const LpId y = random.integer(32U);
    return EventSample{time, id_of(x, y), random.bernoulli(0.5) ? id_of(x + 1, y) : id_of(x, y + 1),
                       1};
  });
  for (const std::uint32_t parts : {2U, 4U}) {
    const auto [busiest, crossing] =
        judge(samples, Repartitioner(samples, blocks(parts), parts).learn());
    CHECK(judge(samples, blocks(parts)).second > 0.45);
    CHECK(crossing < 0.06 * parts);
    CHECK(busiest < 1.1 / parts);
  }
}

TEST_CASE("random traffic moves nothing, unless some LPs cost more") {
  for (const float heavy : {1.0F, 10.0F}) {
    const auto samples = sample([&](Stamp time, Random& random) {
      const LpId target = random.integer(lps);
      return EventSample{time, random.bernoulli(0.25) ? random.integer(lps) : target, target,
                         target < lps / 10 ? heavy : 1};
    });
    const Labels labels = Repartitioner(samples, blocks(2), 2).learn();
    CHECK((heavy == 1 ? labels.empty() : judge(samples, labels).first < 0.55));
  }
}

TEST_CASE("no placement is sought for random traffic, but one is for two dense groups") {
  for (const LpId groups : {1U, 2U}) {
    const auto samples = sample([&](Stamp time, Random& random) {
      const LpId target = random.integer(lps);
      return EventSample{time, random.integer(lps / groups) * groups + target % groups, target, 1};
    });
    Repartitioner repartitioner(samples, blocks(2), 2);
    CHECK(repartitioner.is_futile() == (groups == 1));
    if (groups == 2) CHECK(judge(samples, repartitioner.learn()).second < 0.05);
  }
}

TEST_CASE("traffic in which no pair repeats is not taken for random") {
  auto samples = sample([](Stamp time, Random& /*random*/) {
    const auto target = static_cast<LpId>(time * 397 % lps);
    return EventSample{time, static_cast<LpId>(target + 2 + time / lps * 2) % lps, target, 1};
  });
  CHECK_FALSE(Repartitioner(samples, blocks(2), 2).is_futile());
  samples.resize(2048);  // at random, two pairs would be expected to repeat
  CHECK_FALSE(Repartitioner(samples, blocks(2), 2).is_futile());
}

TEST_CASE("a load that is even over the run, but lopsided at every moment, is evened out") {
  const auto samples = sample([](Stamp time, Random& random) {
    const LpId target = random.integer(lps / 2) + (time / 2048 % 2 == 0 ? 0 : lps / 2);
    return EventSample{time, target, target, 1};
  });
  CHECK(judge(samples, blocks(2)).first == 0.5);
  CHECK(judge(std::span(samples).last(2048), Repartitioner(samples, blocks(2), 2).learn()).first <
        0.6);
}

}  // namespace learning_test
