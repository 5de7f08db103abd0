// Policies that forward to one of the library's, chosen at run time. Each Simulation type takes
// seconds to compile; with these, one type covers every policy on an axis.
#pragma once

#include <array>
#include <optional>
#include <string_view>
#include <variant>

#include <warpkit/warpkit.hpp>

namespace support {

namespace wk = warpkit;

/// Set before a run, and only read during it.
struct Switches {
  enum class Fault { none, uncounted, untimed, blind_horizon };

  std::size_t gvt = 0;
  std::size_t hold = 0;
  std::size_t sync = 0;
  double migration = 0;  ///< the probability that a worker moves LPs after a GVT round
  Fault fault = Fault::none;
  bool reduces_workers = true;  ///< a mesh routes through every worker
};
inline Switches switches;

template <class... Policies>
struct Choice {
  static constexpr std::array names{Policies::name...};

  template <class Policy>
  static constexpr std::size_t index = boost::mp11::mp_find<Choice, Policy>::value;

  static std::variant<Policies...> make(std::size_t which, const wk::Setting& setting) {
    return boost::mp11::mp_with_index<sizeof...(Policies)>(which, [&](auto at) {
      return std::variant<Policies...>(std::in_place_index<at>, setting);
    });
  }
};

using Gvts = Choice<wk::gvt::Orchestra, wk::gvt::Blocking, wk::gvt::Overlapped, wk::gvt::Mattern,
                    wk::gvt::Bucketed, wk::gvt::SinglePhase, wk::gvt::Pipelined>;
using Holds = Choice<wk::hold::None, wk::hold::Fixed, wk::hold::Adaptive, wk::hold::UntilDue>;
using InOrderSyncs = Choice<wk::sync::TimeWarp, wk::sync::Optimistic, wk::sync::Window>;
using Syncs = boost::mp11::mp_push_back<InOrderSyncs, wk::sync::Batched, wk::sync::Speculative,
                                        wk::sync::Adaptive, wk::sync::Adept, wk::sync::Throttled>;

/// A fault breaks the algorithm: it no longer counts packets, or no longer knows their times. Or it
/// hides the travelling packets from the safe horizon, which is then too wide.
class AnyGvt {
 public:
  static constexpr wk::Axis axis = wk::Axis::gvt;
  static constexpr std::string_view name = "AnyGvt";

  explicit AnyGvt(const wk::Setting& setting) : chosen_(Gvts::make(switches.gvt, setting)) {}

  [[nodiscard]] std::size_t heap_bytes() const {
    return std::visit([](auto& gvt) { return wk::detail::heap_bytes_of(gvt); }, chosen_);
  }

  [[nodiscard]] std::uint32_t colour() const {
    return std::visit([](auto& gvt) { return gvt.colour(); }, chosen_);
  }

  void sent(wk::Envelope envelope) {
    if (notices(envelope)) std::visit([&](auto& gvt) { gvt.sent(envelope); }, chosen_);
  }

  void received(wk::Envelope envelope) {
    if (notices(envelope)) std::visit([&](auto& gvt) { gvt.received(envelope); }, chosen_);
  }

  void heard(wk::WorkerId from, wk::ByteReader& in) {
    std::get<wk::gvt::SinglePhase>(chosen_).heard(from, in);
  }

  [[nodiscard]] bool paused() const {
    return std::visit(
        [](auto& gvt) {
          if constexpr (requires { gvt.paused(); }) return gvt.paused();
          return false;
        },
        chosen_);
  }

  std::optional<wk::Report> poll(wk::gvt::Port& port) {
    auto result = std::visit([&](auto& gvt) { return gvt.poll(port); }, chosen_);
    if (result && switches.fault == Switches::Fault::blind_horizon) {
      result->arrival = wk::never;
      result->travelling = 0;
    }
    return result;
  }

 private:
  static bool notices(wk::Envelope& envelope) {
    if (switches.fault == Switches::Fault::untimed) envelope.earliest = wk::Key::at(wk::never);
    return switches.fault != Switches::Fault::uncounted;
  }

  decltype(Gvts::make(0, std::declval<wk::Setting>())) chosen_;
};

class AnyHold {
 public:
  static constexpr wk::Axis axis = wk::Axis::hold;
  static constexpr std::string_view name = "AnyHold";

  explicit AnyHold(const wk::Setting& setting) : chosen_(Holds::make(switches.hold, setting)) {}

  wk::Stamp horizon(const wk::Progress& progress) {
    return std::visit([&](auto& hold) { return hold.horizon(progress); }, chosen_);
  }

  [[nodiscard]] bool releases_all(const wk::Progress& progress) const {
    return std::visit(
        [&](auto& hold) {
          if constexpr (requires { hold.releases_all(progress); })
            return hold.releases_all(progress);
          return false;
        },
        chosen_);
  }

 private:
  decltype(Holds::make(0, std::declval<wk::Setting>())) chosen_;
};

template <class Among>
class SyncAmong {
 public:
  static constexpr wk::Axis axis = wk::Axis::sync;
  static constexpr std::string_view name = "AnySync";

  explicit SyncAmong(const wk::Setting& setting) : chosen_(Among::make(switches.sync, setting)) {}

  std::size_t execute(auto& desk, std::size_t batch) {
    return std::visit([&](auto& sync) { return sync.execute(desk, batch); }, chosen_);
  }

  void advance(const wk::Progress& progress) {
    std::visit([&](auto& sync) { sync.advance(progress); }, chosen_);
  }

 protected:
  decltype(Among::make(0, std::declval<wk::Setting>())) chosen_;
};

/// Its engine has no queue for each LP.
using AnyInOrder = SyncAmong<InOrderSyncs>;

struct AnySync : SyncAmong<Syncs> {
  using SyncAmong::SyncAmong;
  static constexpr bool parks = true;
  using PerLp = wk::sync::Adaptive::PerLp;

  void rolled_back(PerLp& lp, wk::Stamp straggler, wk::Stamp latest, std::size_t events) {
    std::visit(
        [&](auto& sync) { WARPKIT_DETAIL_HOOK(sync.rolled_back(lp, straggler, latest, events)); },
        chosen_);
  }
};

/// Moves LPs to random workers at random moments.
class Shuffle {
 public:
  static constexpr wk::Axis axis = wk::Axis::balance;
  static constexpr std::string_view name = "Shuffle";

  explicit Shuffle(const wk::Setting& setting)
      : random_(setting.options.seed, setting.worker), workers_(setting.layout.workers) {}

  void advance(const wk::Progress& progress, auto& mover) {
    // Moving takes work back, so it must leave GVT a chance to advance.
    if (progress.gvt == progress.previous_gvt || !random_.bernoulli(switches.migration)) return;
    mover.for_each_lp([&](wk::LpId id, auto& /*per_lp*/, wk::Stamp /*latest*/) {
      if (random_.bernoulli(0.3)) mover.move(id, random_.integer(workers_));
    });
  }

 private:
  wk::Random random_;
  std::uint32_t workers_;
};

/// Changes the number of workers, learns placements, and enters and leaves windows at random
/// moments.
class Dice final : public wk::detail::Director {
 public:
  explicit Dice(const wk::detail::BalanceLimits& limits)
      : most_(limits.most), fewest_(switches.reduces_workers ? 1 : most_), random_(++made, 0) {}

  [[nodiscard]] std::string_view reason() const override { return "the dice said so"; }

  std::uint64_t review(const wk::Report& all, double /*now*/) override {
    // Pausing takes work back, so it must leave GVT a chance to advance.
    if (gvt_ < all.earliest && random_.bernoulli(0.2)) pausing_ = true;
    gvt_ = std::max(gvt_, all.earliest);
    return pausing_ ? wk::detail::wants_pause : wk::detail::wants_samples;
  }

  [[nodiscard]] bool wants_to_pause() const override { return pausing_; }
  wk::detail::Plan plan() override {
    return {random_.integer(fewest_, most_), random_.bernoulli(0.5), random_.bernoulli(0.75)};
  }

  void carried_out(double /*seconds*/, const wk::detail::Plan& done) override {
    repartitions += done.learns ? 1 : 0;
    pausing_ = false;
  }

  static inline std::uint64_t made = 0;  ///< seeds the next
  static inline std::uint64_t repartitions = 0;

 private:
  std::uint32_t most_ = 1;
  std::uint32_t fewest_ = 1;
  wk::Random random_{0, 0};
  wk::Key gvt_ = wk::Key::at(0);
  bool pausing_ = false;
};

struct Fickle : wk::balance::Anywhere {
  static constexpr std::string_view name = "Fickle";
  using Director = Dice;
  using Anywhere::Anywhere;
};

}  // namespace support
