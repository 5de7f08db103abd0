// The CSV and the printed table.
#include <cmath>
#include <filesystem>
#include <fstream>
#include <limits>
#include <locale>
#include <sstream>
#include <string>

#include <doctest/doctest.h>
#include <unistd.h>

#include "study/fixtures.hpp"

namespace studies {

struct DecimalComma : std::numpunct<char> {
  char do_decimal_point() const override { return ','; }
  std::string do_grouping() const override { return "\3"; }
};

inline std::string contents(const std::string& path) {
  std::ostringstream all;
  all << std::ifstream(path, std::ios::binary).rdbuf();
  return all.str();
}

TEST_CASE("CSV has exact numbers in any locale, NA and Inf, and text that stays text") {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  const std::string stem =
      std::filesystem::temp_directory_path() / ("warpkit_study_" + std::to_string(::getpid()));
  const warpkit::Study study{.factors = {{"a,\"b\"", {"=1+1\n"}}, {"n", {100000, -infinity}}},
                             .replications = 2,
                             .points_file = stem + "_points.csv",
                             .replications_file = stem + "_replications.csv"};
  const std::locale before = std::locale::global({std::locale::classic(), new DecimalComma});
  const auto results = warpkit::run_study(study, [&](warpkit::Replication& replication) {
    stream_of(replication);
    if (replication.number("n") > 0) {
      replication.record("@x", 0.1 + 0.2);
      replication.record("y", warpkit::Moments());
    } else if (replication.index() == 1) {
      replication.record("y", infinity);
    }
  });
  std::locale::global(before);

  CHECK(contents(study.points_file) ==
        "\"a,\"\"b\"\"\",\"n\",\"replications\",\"status\","
        "\"'@x_mean\",\"'@x_half_width\",\"'@x_deviation\",\"'@x_count\","
        "\"y_mean\",\"y_half_width\",\"y_deviation\",\"y_count\"\r\n"
        "\"'=1+1\n\",100000,2,\"complete\",0.30000000000000004,0,0,2,NA,Inf,NA,0\r\n"
        "\"'=1+1\n\",-Inf,2,\"complete\",NA,Inf,NA,0,Inf,Inf,NA,1\r\n");
  const std::string first = std::to_string(results.points[0].rows[0].seed);
  const std::string second = std::to_string(results.points[0].rows[1].seed);
  CHECK(contents(study.replications_file) ==
        warpkit::detail::text(
            "\"a,\"\"b\"\"\",\"n\",\"replication\",\"seed\",\"counted\",\"'@x\",\"y\"\r\n",
            "\"'=1+1\n\",100000,0,", first, ",1,0.30000000000000004,NA\r\n",
            "\"'=1+1\n\",100000,1,", second, ",1,0.30000000000000004,NA\r\n", "\"'=1+1\n\",-Inf,0,",
            first, ",1,NA,NA\r\n", "\"'=1+1\n\",-Inf,1,", second, ",1,NA,Inf\r\n"));
  std::filesystem::remove(study.points_file);
  std::filesystem::remove(study.replications_file);
}

TEST_CASE("the table has Student's intervals, and says where the precision was not reached") {
  const warpkit::Study study{.factors = {{"step", {0.01, 1}}, {"order", {"fifo"}}},
                             .replications = 3,
                             .precision = {.absolute = 0.1, .most_replications = 5}};
  const auto results = warpkit::run_study(study, [](warpkit::Replication& replication) {
    stream_of(replication);
    replication.record("x", replication.number("step") * static_cast<double>(replication.index()));
  });
  // The deviation of 0 to 4 is the root of 5/2, and t is 2.776445 for four degrees of freedom.
  CHECK(results.points[1].estimate("x").half_width == doctest::Approx(2.776445 * std::sqrt(0.5)));
  CHECK(results.points[1].estimate("x").deviation == doctest::Approx(std::sqrt(2.5)));
  CHECK(warpkit::detail::text(results) ==
        "step  order               x  replications     status\n"
        "0.01   fifo  0.010 +- 0.025             3   complete\n"
        "   1   fifo      2.0 +- 2.0             5  imprecise\n"
        "The intervals have 95% confidence.\n"
        "The precision was not reached at 1 of 2 points.\n");
  CHECK_THROWS_WITH(static_cast<void>(results.points[0].estimate("z")),
                    "there is no measure 'z': the study recorded 'x'.");
}

}  // namespace studies
