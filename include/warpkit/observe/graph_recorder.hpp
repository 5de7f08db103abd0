// The observer that records a communication graph. It counts committed events only, so the graph is
// the same on every layout, and a short sequential run can place a long parallel one.
#pragma once
#include <warpkit/host/enter.inc>

#include <cstdint>
#include <unordered_map>
#include <vector>

#include <warpkit/observe/policy.hpp>
#include <warpkit/placement/graph.hpp>
#include <warpkit/storage/event.hpp>
#include <warpkit/summary.hpp>

namespace warpkit::observe {

/// An observer that counts the committed events between each pair of LPs.
class GraphRecorder {
 public:
  static constexpr Axis axis = Axis::observe;
  static constexpr std::string_view name = "observe::GraphRecorder";

  struct Probe {
    std::unordered_map<std::uint64_t, std::uint64_t> events;  ///< by sender and target

    /// An injected event counts as one that its target sent to itself.
    void committed(const EventHeader& event, std::uint64_t /*sends*/) {
      const LpId sender = event.key.sender();
      ++events[std::uint64_t{sender == host ? event.target : sender} << 32U | event.target];
    }
  };

  static Probe probe(const Setting& /*setting*/) { return {}; }

  void finished(const std::vector<Probe*>& probes, const Summary& /*summary*/,
                const auto& exchange) {
    Bytes mine;
    for (const Probe* probe : probes) {
      for (const auto& [pair, events] : probe->events) detail::put(mine, pair, events);
    }
    graph_ = {};
    for (const Bytes& bytes : exchange(mine)) {
      for (ByteReader in(bytes.view()); !in.empty();) {
        const auto pair = detail::get<std::uint64_t>(in);
        graph_.add(static_cast<LpId>(pair >> 32U), static_cast<LpId>(pair),
                   detail::get<std::uint64_t>(in));
      }
    }
  }

  /// Of all runs so far; the same on every rank. Not collective.
  [[nodiscard]] const placement::Graph& graph() const { return graph_; }

 private:
  placement::Graph graph_;
};

}  // namespace warpkit::observe

#include <warpkit/host/leave.inc>
