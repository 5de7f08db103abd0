// What the engine and the director of a balance policy tell each other.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string_view>

#include <warpkit/transport/report.hpp>

namespace warpkit::detail {

inline constexpr std::string_view all_workers = "all that were asked for";
inline constexpr std::string_view too_few_cores = "there are no more cores";
inline constexpr std::string_view busy_cores = "other processes had the cores";
inline constexpr std::string_view little_parallelism = "the model ran faster on fewer";

/// The limits within which a balance policy's director chooses how to run.
struct BalanceLimits {
  std::uint32_t most = 1;  ///< workers in each rank
  std::uint32_t ranks = 1;
  bool reduces_workers = false;
  bool places = false;
  bool simulated = false;
  bool sends_packets = false;      ///< there are several processes, real or simulated
  bool is_wide = false;            ///< so many that windows must first win a trial
  std::size_t samples = 0;         ///< for one repartition,
  std::size_t fewest_samples = 0;  ///< unless they are slow to come
  bool windows = false;            ///< the run may go in windows
  bool insists = false;            ///< and should, whenever it can
  bool time_warp = true;           ///< else several workers must go in windows, and begin so
  bool promised = false;           ///< the model promises a lookahead
  /// Whether worker 0's own samples leave a chance that windows pay. Call it on that worker.
  std::function<bool()> may_suit_windows{};
};

/// What to do in a pause.
struct Plan {
  std::uint32_t active = 1;
  bool learns = false;
  bool in_windows = false;
};

/// Decides when the workers pause, and how the run goes on. Governor describes the members.
class Director {
 public:
  virtual ~Director() = default;
  virtual void resume(double /*now*/) {}
  virtual void suspend(double /*now*/) {}
  virtual void ran_windows(std::uint64_t /*windows*/, double /*recovering*/, bool /*is_unusual*/) {}
  virtual std::uint64_t review(const Report& all, double now) = 0;
  [[nodiscard]] virtual bool wants_to_pause() const = 0;
  [[nodiscard]] virtual Plan plan() = 0;
  virtual void carried_out(double seconds, const Plan& done) = 0;
  [[nodiscard]] virtual std::string_view reason() const = 0;
};

class Governor;

}  // namespace warpkit::detail
