// The GVT axis: how the workers agree on a key before which nothing can be rolled back.
//
// Each worker makes a policy object for each run, shows it every packet of events that it sends or
// receives, and polls it once a step. `poll` never waits. It must return the same sequence of
// results on all workers, whose `earliest` is a lower bound on every event that is pending, unsent
// or travelling; and once all workers have stalled, the least such key exactly.
//
// A worker may roll itself back as far as a result just after `poll` returns it, so a policy asks
// for no report towards the next result before then.
#pragma once
#include <warpkit/host/enter.inc>

#include <concepts>
#include <cstdint>
#include <optional>

#include <warpkit/policy/setting.hpp>

namespace warpkit::gvt {

/// The worker, as its GVT policy sees it.
class Port {
 public:
  /// Whether a round is due: the worker has done enough since the last result, or can do nothing.
  [[nodiscard]] virtual bool due() const = 0;
  /// Whether its last step found no event that it was allowed to execute.
  [[nodiscard]] virtual bool stalled() const = 0;
  /// Its state now. `earliest` covers its pending, parked, held and batched events.
  virtual Report report() = 0;

  /// Takes in what has arrived, and resolves the rollbacks that anti-events cause.
  virtual void receive() = 0;
  /// Sends what is batched, and returns the number of packets that the transport has refused.
  virtual std::size_t flush() = 0;

  /// Starts a reduction, which every worker must join, and does not wait. `reduced` gives the
  /// result, or null until there is one.
  virtual void reduce(const Tally& tally) = 0;
  virtual const Tally* reduced() = 0;

  /// Delivers bytes to `heard(from, reader)` of the policy on another worker.
  virtual void tell(WorkerId worker, Bytes bytes) = 0;

 protected:
  ~Port() = default;
};

/// A GVT policy. Optional members: `bool paused() const`, true while the worker must neither
/// execute nor receive of its own accord; `static constexpr bool exact = true`, if nothing is
/// travelling or batched when a result is returned; and `std::size_t heap_bytes() const`, for the
/// memory budget.
template <class P>
concept Policy = detail::PolicyOn<P, Axis::gvt> && std::constructible_from<P, const Setting&> &&
    requires(P policy, Envelope& envelope, Port& port) {
  policy.sent(envelope);  // just after the transport took a packet that `colour()` had stamped
  { policy.colour() } -> std::convertible_to<std::uint32_t>;
  policy.received(envelope);
  { policy.poll(port) } -> std::same_as<std::optional<Report>>;
};

}  // namespace warpkit::gvt

#include <warpkit/host/leave.inc>
