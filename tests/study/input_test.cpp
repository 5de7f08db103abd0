// Bad input is refused, with its cause.
#include <cmath>
#include <filesystem>
#include <numeric>
#include <sstream>
#include <string>
#include <vector>

#include <doctest/doctest.h>

#include "study/fixtures.hpp"
#include "support/script.hpp"

namespace studies {

inline void refuses(const warpkit::Study& study, const std::string& cause,
                    const Body& body = stream_of) {
  const std::string error = support::error_of([&] { warpkit::run_study(study, body); });
  CHECK_MESSAGE(support::mentions(error, cause), error, " lacks: ", cause);
}

TEST_CASE("a bad grid is refused") {
  refuses({.factors = {{"", {1}}}}, "a factor has no name");
  refuses({.factors = {{"seed", {1}}}}, "cannot be called 'seed'");
  refuses({.factors = {{"x", {}}}}, "'x' has no levels");
  refuses({.factors = {{"x", {1, "two"}}}}, "'x' mixes numbers and text");
  refuses({.factors = {{"x", {1, std::nan("")}}}}, "'x' has a level that is NaN");
  refuses({.factors = {{"x", {1, 2, 1.0}}}}, "'x' has the level 1 twice");
  refuses({.factors = {{"x", {1}}, {"x", {2}}}}, "two factors are called 'x'");
  std::vector<int> many(101);
  std::iota(many.begin(), many.end(), 0);
  refuses({.factors = {{"x", many}, {"y", many}, {"z", many}}}, "more than 1000000 points");
  CHECK_THROWS_WITH(warpkit::Factor("x", {~std::uint64_t{0}}),
                    "the level 18446744073709551615 is too large to be exact: give it as text.");
}

TEST_CASE("bad settings are refused") {
  refuses({.replications = 0}, "Study::replications is 0");
  refuses({.replications = 1, .precision = {.absolute = 1}}, "needs at least 2");
  refuses({.precision = {.relative = 5}}, "Precision::relative is 5");
  refuses({.precision = {.absolute = -1}}, "Precision::absolute is -1");
  refuses({.precision = {.absolute = 1, .most_replications = 9}}, "most_replications is 9");
  refuses({.precision = {.of = {"x"}}}, "neither `relative` nor `absolute`");
  refuses({.confidence = 95}, "confidence level");
  refuses({.options = {.wall_limit = -1}}, "Options::wall_limit is -1");
  refuses({.options = {.transport = warpkit::transport::Simulated{}}}, "needs real cores");
  refuses({}, "an empty function", nullptr);
}

TEST_CASE("files are checked before any replication runs") {
  const Body unreached = [](auto& /*replication*/) { throw std::runtime_error("it ran"); };
  const std::string folder = std::filesystem::temp_directory_path();
  refuses({.replications_file = folder + "/no such folder/a.csv"}, "cannot write", unreached);
  refuses({.points_file = folder + "/warpkit_study.csv",
           .replications_file = folder + "/./warpkit_study.csv"},
          "are both", unreached);
}

TEST_CASE("output that cannot be written ends the study") {
  std::ostringstream broken;
  broken.setstate(std::ios::badbit);
  refuses(noisy_study({.output = &broken}), "cannot write to an output stream", noisy);
}

TEST_CASE("a replication's mistakes are named") {
  using warpkit::Replication;
  const warpkit::Study study{.factors = {{"x_mean", {0.5}}, {"word", {"a"}}}};
  refuses(study, "no factor 'y': the study has 'x_mean', 'word'",
          [](Replication& each) { each.record("v", each.number("y")); });
  refuses(study, "'word' is text",
          [](Replication& each) { each.record("v", each.number("word")); });
  refuses(study, "'x_mean' is a number",
          [](Replication& each) { each.print(each.text("x_mean")); });
  refuses(study, "0.5, which is not an int",
          [](Replication& each) { each.record("v", each.integer("x_mean")); });
  refuses(study, "'v' was recorded twice", [](Replication& each) {
    each.record("v", 1);
    each.record("v", 2);
  });
  refuses(study, "with the factor 'x_mean'", [](Replication& each) { each.record("x", 1); });
  refuses(study, "with the factor 'word'", [](Replication& each) { each.record("word", 1); });
  refuses(study, "cannot be called 'status'", [](Replication& each) { each.record("status", 1); });
  refuses(study, "did not use its seed", [](Replication& each) { each.record("v", 1); });
  refuses({.precision = {.absolute = 1}}, "recorded no measure");
  refuses({.precision = {.absolute = 1, .of = {"wait"}}}, "did not record 'wait'",
          [](Replication& each) { each.record("weight", each.options().seed); });
}

}  // namespace studies
