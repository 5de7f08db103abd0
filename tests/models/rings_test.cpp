#include "rings/rings.hpp"

#include <cstdint>
#include <tuple>
#include <vector>

#include <doctest/doctest.h>

#include "layouts.hpp"

namespace rings_test {

using models_test::run;
using rings::Model;
using rings::Shape;

std::vector<std::int64_t> tokens_received(const Model& model) {
  models_test::Sequential<Model> simulation;
  model.build(simulation);
  simulation.run();
  return simulation.gather<rings::Node>([](const rings::Node& node) { return node.counts.hops; });
}

auto all_of(const rings::Results& r) {
  return std::tuple(r.created, r.retired, r.hops, r.last_retirement);
}

TEST_CASE("rings: every LP of a ring receives the same number of tokens") {
  CHECK(tokens_received(Model{{.lps = 12, .tokens = 2, .hops = 31, .stride = 5}}) ==
        std::vector<std::int64_t>(12, 62));
}

TEST_CASE("rings: every item passes each stage of a pipeline, in the time that they add up to") {
  const Model model{{.shape = Shape::pipeline, .lps = 5, .items = 20, .lookahead = 1}};
  CHECK(tokens_received(model) == std::vector<std::int64_t>{0, 20, 20, 20, 20});
  CHECK(run(model).results.last_retirement == 20 + 4);
}

TEST_CASE("rings: producers receive nothing, and consumers retire all that they make") {
  const Model model{{.shape = Shape::producer_consumer, .lps = 16, .hops = 10, .items = 50}};
  const auto received = tokens_received(model);
  CHECK(received[0] + received[1] == 0);
  CHECK(received[2] > 0);
  const auto results = run(model).results;
  CHECK(results.retired == 2 * 50 + 14);
  CHECK(results.hops == 10 * results.retired);
}

TEST_CASE("rings: doubling turns every live token into two, once") {
  const auto results = run(Model{{.lps = 10, .hops = 30, .lookahead = 1, .double_at = 20}}).results;
  CHECK(results.retired == 20);
  CHECK(results.hops == 10 * 20 + 20 * 10);
}

TEST_CASE("rings: tokens keep in step during the biased phase, and only then") {
  const Model model{{.shape = Shape::random, .lps = 50, .biased_from = 0, .biased_until = 4}};
  CHECK(run(model, 3.5).results.hops == 50 * 3);
  CHECK(run(model, 4.5).results.hops > 50 * 4);
}

TEST_CASE("rings: every layout gives the sequential result") {
  for (const Shape shape :
       {Shape::rings, Shape::random, Shape::pipeline, Shape::producer_consumer}) {
    const Model model{{.shape = shape,
                       .lps = 32,
                       .tokens = 2,
                       .hops = 30,
                       .biased_from = 10,
                       .biased_until = 20,
                       .double_at = 25}};
    models_test::check_layouts(model, 60.0, all_of);
  }
}

TEST_CASE("rings: impossible parameters are refused by name") {
  const auto refused = models_test::check_refused<Model>;
  refused({.lps = 1}, "--lps");
  refused({.lps = 1'000'000, .tokens = 1000}, "--tokens");
  refused({.hops = 0}, "--hops");
  refused({.items = 0}, "--items");
  refused({.biased_from = 5, .biased_until = 4}, "--biased-until");
  refused({.double_at = -1}, "--double-at");
}

}  // namespace rings_test
