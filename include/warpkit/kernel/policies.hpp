// The GVT, sync and hold policies behind virtual calls, so that no loop is compiled for each. A
// worker makes these calls once for a step, a packet, a GVT round, a rollback or a held event.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/gvt/policy.hpp>
#include <warpkit/policy/hook.hpp>
#include <warpkit/storage/event.hpp>

namespace warpkit::detail {

/// gvt/policy.hpp describes the members.
class AnyGvt {
 public:
  virtual ~AnyGvt() = default;
  [[nodiscard]] virtual std::uint32_t colour() = 0;
  virtual void sent(const Envelope& envelope) = 0;
  virtual void received(const Envelope& envelope) = 0;
  virtual void heard(WorkerId from, ByteReader& in) = 0;
  virtual std::optional<Report> poll(gvt::Port& port) = 0;
  [[nodiscard]] virtual bool paused() const = 0;
  [[nodiscard]] virtual std::size_t heap_bytes() const = 0;

  bool can_pause = false;  ///< the policy has a `paused`
};

template <class Gvt>
class GvtAdapter final : public AnyGvt {
  static constexpr bool pauses = requires(const Gvt& policy) { policy.paused(); };

 public:
  explicit GvtAdapter(Setting& setting) : policy_(setting) { can_pause = pauses; }

  [[nodiscard]] std::uint32_t colour() override { return policy_.colour(); }
  void sent(const Envelope& envelope) override { policy_.sent(envelope); }
  void received(const Envelope& envelope) override { policy_.received(envelope); }
  void heard([[maybe_unused]] WorkerId from, [[maybe_unused]] ByteReader& in) override {
    WARPKIT_DETAIL_HOOK(policy_.heard(from, in));
  }
  std::optional<Report> poll(gvt::Port& port) override { return policy_.poll(port); }
  [[nodiscard]] std::size_t heap_bytes() const override { return heap_bytes_of(policy_); }

  [[nodiscard]] bool paused() const override {
    if constexpr (pauses) return policy_.paused();
    return false;
  }

 private:
  Gvt policy_;
};

template <class Gvt>
[[gnu::noinline]] UniquePtr<AnyGvt> make_gvt(Setting& setting) {
  return UniquePtr<AnyGvt>(new GvtAdapter<Gvt>(setting));
}

/// sync/policy.hpp describes the members.
class AnySync {
 public:
  virtual ~AnySync() = default;
  virtual std::size_t execute(std::size_t batch) = 0;
  virtual void advance(const Progress& progress) = 0;
  [[nodiscard]] virtual Stamp safe_before() = 0;
  /// `per_lp` is the address of the LP's `PerLp`.
  virtual void rolled_back(void* per_lp, Stamp straggler, Stamp latest, std::size_t events) = 0;

  void* policy = nullptr;  ///< its address, for the hooks that each event calls
};

/// A hold policy, with the events that it keeps back.
class AnyHold {
 public:
  virtual ~AnyHold() = default;

  /// Asks the policy for its horizon, which is `never` at the `end` of a segment, and releases the
  /// events up to there.
  virtual void advance(const Progress& progress, bool end) = 0;
  virtual void add(const EventHeader& event) = 0;
  /// Destroys the event that `send` names, if that is held.
  virtual bool annihilate(const EventHeader& send) = 0;
  [[nodiscard]] virtual Key earliest() const = 0;

  Stamp horizon = never;  ///< a later event for another worker is held
  Offsets offsets;
};

}  // namespace warpkit::detail
