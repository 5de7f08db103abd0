// The replications of a study: their order, points and seeds, and what each gives back.
#pragma once

#include <algorithm>
#include <compare>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <warpkit/random/random.hpp>
#include <warpkit/serial/serializer.hpp>
#include <warpkit/study/plan.hpp>

namespace warpkit::detail {

/// One replication of one point. Output and errors come in this order, on every layout.
struct Job {
  std::size_t replication = 0;
  std::size_t point = 0;

  friend auto operator<=>(const Job&, const Job&) = default;  // NOLINT(modernize-use-nullptr)
};

class Design {
 public:
  /// The study must be valid, and outlive this.
  explicit Design(const Study& study)
      : study_(&study), factors_(std::make_shared<const std::vector<Factor>>(study.factors)) {}

  [[nodiscard]] const Study& study() const { return *study_; }
  [[nodiscard]] std::size_t points() const { return count_points(*factors_); }
  [[nodiscard]] DesignPoint point(std::size_t index) const { return {factors_, index}; }

  /// A seed has 48 bits, which R and spreadsheets hold exactly. It depends on a point's levels and
  /// not on its place, so the point keeps its results when the grid gains or loses others.
  [[nodiscard]] std::uint64_t seed(const Job& job) const {
    std::uint64_t base = Random(study_->options.seed)();
    if (!study_->common_random_numbers) {
      for (const char letter : point(job.point).label())
        base = Random(base, static_cast<unsigned char>(letter))();
    }
    // Each step permutes the 48-bit numbers, so no two replications of a point share a seed.
    constexpr std::uint64_t mask = (std::uint64_t{1} << 48U) - 1;
    std::uint64_t bits = (base + job.replication) & mask;
    for (int round = 0; round < 3; ++round) {
      bits = bits * 0x9e3779b97f4b & mask;
      bits ^= bits >> 24U;
    }
    return bits;
  }

 private:
  const Study* study_;
  std::shared_ptr<const std::vector<Factor>> factors_;
};

/// It stays on the rank that ran the replication.
struct LocalException {
  std::exception_ptr exception;
};

/// The values, output and error of one replication.
struct Outcome {
  Job job;
  std::vector<std::pair<std::string, double>> values{};  ///< in the order recorded
  std::string printed{};
  std::string error{};  ///< empty if it succeeded
  LocalException cause{};

  [[nodiscard]] bool has(std::string_view measure) const {
    return std::ranges::any_of(values, [&](const auto& value) { return value.first == measure; });
  }
};

}  // namespace warpkit::detail

template <>
struct warpkit::Serializer<warpkit::detail::LocalException> {
  static void save(Bytes& /*out*/, const detail::LocalException& /*cause*/) {}
  static detail::LocalException load(ByteReader& /*in*/) { return {}; }
};
