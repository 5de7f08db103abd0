// A study as the user describes it, and the checks of that description.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <set>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include <warpkit/options.hpp>
#include <warpkit/stats/moments.hpp>
#include <warpkit/study/factor.hpp>

namespace warpkit::detail {

// The columns that a study's tables add to the user's, whose names must not collide with them.

inline constexpr std::array<std::string_view, 2> point_columns{"replications", "status"};
inline constexpr std::array<std::string_view, 3> replication_columns{"replication", "seed",
                                                                     "counted"};
inline constexpr std::array<std::string_view, 4> estimate_suffixes{"_mean", "_half_width",
                                                                   "_deviation", "_count"};

/// `kind` is "factor" or "measure".
inline void require_free_name(std::string_view kind, std::string_view name) {
  if (name.empty()) throw_error("a ", kind, " has no name.");
  if (std::ranges::count(point_columns, name) + std::ranges::count(replication_columns, name) > 0)
    throw_error("a ", kind, " cannot be called '", name, "': the results have that column.");
}

inline void require_measure_name(std::string_view name, const std::vector<Factor>& factors) {
  require_free_name("measure", name);
  for (const Factor& factor : factors) {
    if (!factor.name.starts_with(name)) continue;
    const std::string_view suffix = std::string_view(factor.name).substr(name.size());
    if (suffix.empty() || std::ranges::count(estimate_suffixes, suffix) > 0) {
      throw_error("the measure '", name, "' would share a column with the factor '", factor.name,
                  "': rename one.");
    }
  }
}

}  // namespace warpkit::detail

namespace warpkit {

/// A point is replicated until each interval's half-width is within one of the two bounds. With
/// both at 0, the number of replications is fixed.
struct Precision {
  double relative = 0;  ///< as a share of the mean's magnitude
  double absolute = 0;
  std::size_t most_replications = 1000;
  std::vector<std::string> of{};  ///< the measures that must be precise; all unless set
};

/// What `run_study` is to run: the points, and how often to replicate each.
struct Study {
  std::vector<Factor> factors{};  ///< every combination of their levels is a point
  std::size_t replications = 10;  ///< of each point; the least, if a precision is wanted
  Precision precision{};
  double confidence = 0.95;
  bool common_random_numbers = true;  ///< replication n has the same seed at every point
  std::string points_file{};          ///< for CSV with a row for each point,
  std::string replications_file{};    ///< and for each replication
  /// `seed`, `threads`, `transport`, `memory`, `wall_limit`, `interrupt` and `output` apply to the
  /// study as a whole, and `placement` is ignored. The rest go to each replication.
  Options options{};
};

namespace detail {

inline bool is_wanted(const Precision& precision) {
  return precision.relative > 0 || precision.absolute > 0;
}

inline std::size_t most_replications(const Study& study) {
  return is_wanted(study.precision) ? study.precision.most_replications : study.replications;
}

inline std::size_t count_points(const std::vector<Factor>& factors) {
  constexpr std::size_t most = 1'000'000;
  std::size_t points = 1;
  for (const Factor& factor : factors) {
    points *= factor.levels.size();
    if (points > most) throw_error("the factors make more than ", most, " points.");
  }
  return points;
}

[[gnu::cold]] inline void validate(const Factor& factor) {
  require_free_name("factor", factor.name);
  const auto refuse = [&](const std::string& fault) {
    throw_error("the factor '", factor.name, "' ", fault, ".");
  };
  if (factor.levels.empty()) refuse("has no levels");
  std::set<std::variant<double, std::string>> seen;
  for (const Level& level : factor.levels) {
    if (level.value.index() != factor.levels[0].value.index()) refuse("mixes numbers and text");
    if (level.number() != nullptr && std::isnan(*level.number())) refuse("has a level that is NaN");
    if (!seen.insert(level.value).second)
      refuse(text("has the level ", level.spelling(), " twice"));
  }
}

[[gnu::cold]] inline void validate(const Precision& precision, std::size_t least) {
  if (!(precision.relative >= 0 && precision.relative < 1)) {
    throw_error("Precision::relative is ", precision.relative,
                ", but must be a share from 0 to below 1, such as 0.05.");
  }
  if (!(precision.absolute >= 0) || std::isinf(precision.absolute)) {
    throw_error("Precision::absolute is ", precision.absolute,
                ", but must be finite and not negative.");
  }
  if (!is_wanted(precision)) {
    if (precision.of.empty()) return;
    throw_error("Precision::of names measures, but neither `relative` nor `absolute` is set.");
  }
  if (least < 2) throw_error("Study::replications is 1, but a precision needs at least 2.");
  if (precision.most_replications < least) {
    throw_error("Precision::most_replications is ", precision.most_replications,
                ", which is less than Study::replications, ", least, ".");
  }
}

[[gnu::cold]] inline void validate(const Study& study) {
  validate(study.options);
  std::set<std::string_view> names;
  for (const Factor& factor : study.factors) {
    validate(factor);
    if (!names.insert(factor.name).second)
      throw_error("two factors are called '", factor.name, "'.");
  }
  count_points(study.factors);
  // A negative number becomes a huge one.
  constexpr std::size_t most = 1'000'000'000;
  if (study.replications == 0 || study.replications > most) {
    throw_error("Study::replications is ", study.replications, ", but must lie between 1 and ",
                most, ".");
  }
  validate(study.precision, study.replications);
  static_cast<void>(Moments().confidence(study.confidence));  // refuses an impossible level
}

/// All that decides the results, for ranks to compare.
[[gnu::cold]] inline std::string describe(const Study& study) {
  const Precision& precision = study.precision;
  std::string out = text("seed ", study.options.seed, ", replications ", study.replications, " to ",
                         most_replications(study), ", confidence ", study.confidence,
                         ", common_random_numbers ", study.common_random_numbers, ", relative ",
                         precision.relative, ", absolute ", precision.absolute);
  for (const std::string& measure : precision.of) out += text(", of '", measure, "'");
  for (const Factor& factor : study.factors) {
    out += text(", '", factor.name, "' at");
    for (const Level& level : factor.levels) out += text(" ", level.spelling());
  }
  return out;
}

}  // namespace detail
}  // namespace warpkit
