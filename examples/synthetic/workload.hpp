// The synthetic benchmark's parameters, and the choices that they govern.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include <warpkit/warpkit.hpp>

#include "common/grain.hpp"

namespace synthetic {

enum class Distribution : std::uint8_t { uniform, random, imbalanced };
enum class Connectivity : std::uint8_t { sparse, heavy, full };
enum class Pattern : std::uint8_t { regular, random, waves };
enum class Population : std::uint8_t { steady, growing, dwindling };

struct Parameters {
  std::uint32_t objects = 4096;
  std::uint32_t spawn = 5;  // the most events that one event spawns
  std::uint32_t message_bytes = 0;
  bool mixed_messages = false;
  Distribution distribution = Distribution::uniform;
  Connectivity connectivity = Connectivity::sparse;
  double locality = 50;  // percent
  double grain = 0;      // nanoseconds of work per event
  bool mixed_grain = false;
  Pattern pattern = Pattern::random;
  Population population = Population::steady;
  std::int64_t elapse = 5;
  std::uint32_t state_bytes = 0;
};

struct Workload {
  /// "Local" cannot mean "on this worker", or the result would depend on the layout. It means
  /// within a cluster of consecutive ids, which the distributions keep together.
  static constexpr std::uint32_t cluster_size = 16;
  static constexpr std::int64_t period = 100;
  static constexpr double change_rate = 0.05;  // per generation, of a line's split or end
  static constexpr std::uint8_t max_splits = 4;

  Parameters parameters;
  example::Grain grain;

  static std::uint32_t cluster_of(warpkit::LpId id) { return id / cluster_size; }

  [[nodiscard]] warpkit::LpId target(warpkit::LpId from, warpkit::Random& random) const {
    const std::uint32_t first = cluster_of(from) * cluster_size;
    const std::uint32_t size = std::min(cluster_size, parameters.objects - first);
    const std::uint32_t others = parameters.objects - size;
    if (others == 0 || random.bernoulli(parameters.locality / 100)) {
      return first + random.integer(size);
    }
    return (first + size + peer(from, others, random)) % parameters.objects;
  }

  [[nodiscard]] std::int64_t delay(std::int64_t now, warpkit::Random& random) const {
    if (parameters.pattern == Pattern::regular) return period;
    if (parameters.pattern == Pattern::random) return 1 + random.integer(2 * period - 1);
    return period - now % period + random.integer(period / 10);
  }

  [[nodiscard]] std::int64_t busy_time(warpkit::Random& random) const {
    return parameters.pattern == Pattern::random ? random.integer(2 * parameters.elapse + 1)
                                                 : parameters.elapse;
  }

  [[nodiscard]] std::uint32_t message_bytes(warpkit::Random& random) const {
    return parameters.mixed_messages ? random.integer(parameters.message_bytes + 1)
                                     : parameters.message_bytes;
  }

  [[nodiscard]] std::uint32_t grain_multiple(warpkit::Random& random) const {
    constexpr std::array<std::uint32_t, 3> multiples{1, 10, 100};
    return parameters.mixed_grain ? multiples.at(random.integer(multiples.size())) : 1;
  }

  [[nodiscard]] bool line_ends(warpkit::Random& random) const {
    return parameters.population == Population::dwindling && random.bernoulli(change_rate);
  }

 private:
  /// An object's k-th peer is a hash of the two, so the graph takes no memory.
  [[nodiscard]] std::uint32_t peer(warpkit::LpId from, std::uint32_t others,
                                   warpkit::Random& random) const {
    if (parameters.connectivity == Connectivity::full) return random.integer(others);
    const std::uint32_t peers = parameters.connectivity == Connectivity::sparse ? 4 : 100;
    return warpkit::Random(random.integer(peers), from).integer(others);
  }
};

/// The worker of an object under the `random` and `imbalanced` distributions.
inline std::uint32_t uneven_worker(const Parameters& parameters, warpkit::LpId id,
                                   std::uint32_t workers) {
  const std::uint32_t cluster = Workload::cluster_of(id);
  if (parameters.distribution == Distribution::random) {
    return warpkit::Random(0, cluster).integer(workers);
  }
  // The first k of n workers hold the share sqrt(k / n) of the objects.
  const double position =
      static_cast<double>(cluster * Workload::cluster_size) / parameters.objects;
  return static_cast<std::uint32_t>(position * position * workers);
}

}  // namespace synthetic
