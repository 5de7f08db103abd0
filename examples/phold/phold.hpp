// PHOLD (Fujimoto, "Performance of Time Warp under Synthetic Workloads"), with the imbalanced
// variants of Mikida and Kale. Each event sends one more, to its own LP or to a random one.
#pragma once

#include <cstdint>
#include <type_traits>
#include <vector>

#include <warpkit/warpkit.hpp>

#include "common/digest.hpp"
#include "common/grain.hpp"
#include "common/limits.hpp"

namespace phold {

/// In `work` the first tenth of the LPs do ten times the work. In `event` they send half as often
/// to others, so that events gather there. `combo` is both.
enum class Variant { base, work, event, combo };

struct Parameters {
  std::uint32_t lps = 16384;
  std::uint32_t events_per_lp = 16;
  double remote = 0.25;    ///< the probability that an event goes to a random LP
  double lookahead = 0.1;  ///< the least delay, as a share of the mean
  double time_scale = 1;   ///< the mean delay
  Variant variant = Variant::base;
  double grain = 0;  ///< nanoseconds of work per event
  std::uint32_t state_bytes = 0;
};

struct Rules {
  struct Habit {
    double remote;
    double work;
  };
  std::array<Habit, 2> habits;  ///< of most LPs, and of the first tenth
  warpkit::LpId tenth;
  std::uint32_t events_per_lp;
  double least_delay;
  double mean_extra_delay;
  example::Grain grain;
};

struct Job {
  std::uint64_t payload;
};

/// State that is there only to be checkpointed.
struct Padding {
  std::vector<std::uint8_t> bytes;

  explicit Padding(std::size_t size = 1) : bytes(size) {}
  void touch(const Job& job) { bytes[job.payload % bytes.size()] ^= 1U; }
  [[nodiscard]] std::size_t heap_bytes() const { return bytes.size(); }
};

struct NoPadding {
  explicit NoPadding(std::size_t /*size*/ = 0) {}
  static void touch(const Job& /*job*/) {}
  static std::size_t heap_bytes() { return 0; }
};

template <class Extra>
struct Lp {
  using Events = warpkit::Events<Job>;
  using Shared = Rules;
  static constexpr const char* name = "Phold";

  example::Digest digest;
  [[no_unique_address]] Extra padding;

  void start(auto& lp) {
    for (std::uint32_t i = 0; i < lp.shared().events_per_lp; ++i)
      lp.send(lp.id(), delay(lp), Job{i});
  }

  void handle(const Job& job, auto& lp) {
    const Rules& rules = lp.shared();
    const Rules::Habit& habit = rules.habits[lp.id() < rules.tenth ? 1 : 0];
    digest.fold(lp);
    padding.touch(job);
    rules.grain.spend(lp, habit.work);
    // Drawing the target either way leaves the processor no branch to mispredict.
    const bool away = lp.random().bernoulli(habit.remote);
    const warpkit::LpId other = lp.random().integer(lp.count());
    lp.send(away ? other : lp.id(), delay(lp), job);
  }

  void undo(const Job& job, const auto& lp) {
    padding.touch(job);
    digest.unfold(lp);
  }

  [[nodiscard]] std::size_t heap_bytes() const { return padding.heap_bytes(); }

  static double delay(auto& lp) {
    return lp.shared().least_delay + lp.random().exponential(lp.shared().mean_extra_delay);
  }
};

struct Results {};

template <class Extra>
struct BasicModel {
  using Lps = warpkit::Lps<Lp<Extra>>;

  Parameters parameters;

  void build(auto& simulation) const {
    const Parameters& given = parameters;
    example::require_between("--lps", given.lps, 1U, 1U << 30U);
    example::require_between("--events-per-lp", given.events_per_lp, 0U, 1U << 20U);
    example::require_between("--remote", given.remote, 0.0, 1.0);
    example::require_between("--lookahead", given.lookahead, 0.0, 1.0);
    example::require_between("--time-scale", given.time_scale, 1e-100, 1e100);
    example::require_between("--grain", given.grain, 0.0, 1e9);
    example::require_between("--state-bytes", given.state_bytes, 0U, 1U << 24U);
    const bool heavy = given.variant == Variant::work || given.variant == Variant::combo;
    const bool sticky = given.variant == Variant::event || given.variant == Variant::combo;
    simulation.share(
        Rules{.habits = {{{given.remote, 1},
                          {sticky ? given.remote / 2 : given.remote, heavy ? 10.0 : 1.0}}},
              .tenth = given.lps / 10,
              .events_per_lp = given.events_per_lp,
              .least_delay = given.lookahead * given.time_scale,
              .mean_extra_delay = (1 - given.lookahead) * given.time_scale,
              .grain = example::Grain(given.grain)});
    simulation.add(given.lps, [size = given.state_bytes](warpkit::LpId /*index*/) {
      return Lp<Extra>{{}, Extra(size)};
    });
  }

  /// What sync::Conservative needs to know.
  void configure(warpkit::Options& options) const {
    if (parameters.lookahead > 0 && parameters.time_scale > 0)
      options.lookahead = parameters.lookahead * parameters.time_scale;
  }

  std::uint64_t digest(auto& simulation) const {
    return example::total_digest<Lp<Extra>>(simulation);
  }
  Results results(auto& /*simulation*/) const { return {}; }
};

struct Model : BasicModel<NoPadding> {
  /// Only a run with `state_bytes` pays for an LP that can hold them.
  void choose(const auto& visit) const {
    if (parameters.state_bytes > 0) return visit(BasicModel<Padding>{parameters});
    visit(BasicModel<NoPadding>{parameters});
  }
};

}  // namespace phold

template <>
struct warpkit::Serializer<phold::Lp<phold::Padding>> {
  using Lp = phold::Lp<phold::Padding>;

  static void save(Bytes& out, const Lp& lp) {
    Serializer<example::Digest>::save(out, lp.digest);
    Serializer<std::string>::save(out, {lp.padding.bytes.begin(), lp.padding.bytes.end()});
  }

  static Lp load(ByteReader& in) {
    Lp lp{Serializer<example::Digest>::load(in), phold::Padding()};
    const std::string bytes = Serializer<std::string>::load(in);
    if (!bytes.empty()) lp.padding.bytes.assign(bytes.begin(), bytes.end());
    return lp;
  }
};
