// Policies that ask the same of the engine, as one that picks among them at run time. A comparison
// then compiles one engine for them all. The choice costs a jump for each step or packet.
#pragma once

#include <optional>
#include <variant>

#include <warpkit/warpkit.hpp>

namespace warpkit::detail {

template <class... Policies>
class OneOf {
 public:
  using Members = mp::mp_list<Policies...>;
  static constexpr Axis axis = mp::mp_first<Members>::axis;
  static constexpr std::string_view name = "one of several";

  explicit OneOf(const Setting& setting)
      : chosen_(mp::mp_with_index<sizeof...(Policies)>(setting.choice, [&](auto index) {
          return std::variant<Policies...>(std::in_place_index<index>, setting);
        })) {}

 protected:
  decltype(auto) with(const auto& call) { return std::visit(call, chosen_); }
  [[nodiscard]] decltype(auto) with(const auto& call) const { return std::visit(call, chosen_); }

 private:
  std::variant<Policies...> chosen_;
};

template <class... Policies>
struct OneGvt : OneOf<Policies...> {
  using OneOf<Policies...>::OneOf;

  [[nodiscard]] std::size_t heap_bytes() const {
    return this->with([](auto& gvt) { return heap_bytes_of(gvt); });
  }
  [[nodiscard]] std::uint32_t colour() const {
    return this->with([](auto& gvt) { return gvt.colour(); });
  }
  void sent(const Envelope& envelope) {
    this->with([&](auto& gvt) { gvt.sent(envelope); });
  }
  void received(const Envelope& envelope) {
    this->with([&](auto& gvt) { gvt.received(envelope); });
  }
  void heard(WorkerId from, ByteReader& in) {
    this->with([&](auto& gvt) { WARPKIT_DETAIL_HOOK(gvt.heard(from, in)); });
  }
  std::optional<Report> poll(gvt::Port& port) {
    return this->with([&](auto& gvt) { return gvt.poll(port); });
  }
};

struct OneBlockingGvt : OneGvt<gvt::Blocking, gvt::Overlapped> {
  using OneGvt::OneGvt;

  [[nodiscard]] bool paused() const {
    return with([](auto& gvt) { return gvt.paused(); });
  }
};

struct OneHold : OneOf<hold::Fixed, hold::Adaptive, hold::UntilDue> {
  using OneOf::OneOf;

  Stamp horizon(const Progress& progress) {
    return with([&](auto& hold) { return hold.horizon(progress); });
  }
  [[nodiscard]] bool releases_all(const Progress& progress) const {
    return with([&](auto& hold) {
      if constexpr (requires { hold.releases_all(progress); }) return hold.releases_all(progress);
      return false;
    });
  }
};

template <class... Policies>
struct OneSync : OneOf<Policies...> {
  using OneOf<Policies...>::OneOf;

  std::size_t execute(auto& desk, std::size_t batch) {
    return this->with([&](auto& sync) { return sync.execute(desk, batch); });
  }
  void advance(const Progress& progress) {
    this->with([&](auto& sync) { sync.advance(progress); });
  }
};

struct OneStrategy
    : OneSync<sync::Batched, sync::Throttled, sync::Speculative, sync::Adaptive, sync::Adept> {
  using OneSync::OneSync;
  static constexpr bool parks = true;
  using PerLp = sync::Adaptive::PerLp;

  void rolled_back(PerLp& lp, Stamp straggler, Stamp latest, std::size_t events) {
    with([&](auto& sync) { WARPKIT_DETAIL_HOOK(sync.rolled_back(lp, straggler, latest, events)); });
  }
};

/// The families of policies.
using Families = mp::mp_list<
    OneGvt<gvt::Orchestra, gvt::Mattern, gvt::Bucketed, gvt::SinglePhase, gvt::Pipelined>,
    OneBlockingGvt, OneHold, OneSync<sync::Optimistic, sync::Window>, OneStrategy>;

template <class Policy>
struct FamilyOf {
  template <class Family>
  using Has = mp::mp_contains<typename Family::Members, Policy>;
  using type = mp::mp_first<mp::mp_push_back<mp::mp_copy_if<Families, Has>, Policy>>;
};

/// These two differ only in `BalanceOptions::insists_on_windows`.
template <>
struct FamilyOf<sync::Windowed> : Type<sync::Automatic> {};

}  // namespace warpkit::detail
