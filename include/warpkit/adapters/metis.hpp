// Places LPs by partitioning their communication graph with METIS (Karypis and Kumar, "Multilevel
// k-way Partitioning Scheme for Irregular Graphs"). Link with -lmetis.
#pragma once
#include <warpkit/host/enter.inc>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdint>
#include <cstdlib>
#include <limits>
#include <map>
#include <memory>
#include <mutex>
#include <numeric>
#include <utility>
#include <vector>

#include <metis.h>
#include <pthread.h>

#include <warpkit/placement/graph.hpp>
#include <warpkit/placement/placement.hpp>

namespace warpkit::detail {

/// METIS seeds and draws from rand(), and sets handlers for SIGTERM and SIGABRT, which it puts back
/// without their flags and masks. This keeps all that from the host.
///
/// Lives for one call of METIS. A SIGTERM for this thread waits until the host's handler is back.
/// SIGABRT stays open, since METIS raises it to report that it has no memory.
class HostStateKeeper {
 public:
  HostStateKeeper() : turn_(turns_) {
    sigset_t held;
    sigemptyset(&held);
    sigaddset(&held, SIGTERM);
    ::pthread_sigmask(SIG_BLOCK, &held, &mask_);
    ::sigaction(SIGTERM, nullptr, &on_term_);
    ::sigaction(SIGABRT, nullptr, &on_abort_);
    // In glibc rand() draws from the state of random(). Ours has the size of the default one, and
    // so gives the same numbers.
    host_random_ = ::initstate(1, reinterpret_cast<char*>(random_.data()), sizeof(random_));
  }

  ~HostStateKeeper() {
    ::setstate(host_random_);
    ::sigaction(SIGABRT, &on_abort_, nullptr);
    ::sigaction(SIGTERM, &on_term_, nullptr);
    ::pthread_sigmask(SIG_SETMASK, &mask_, nullptr);
  }

 private:
  /// Two calls at once would draw each other's numbers, and take METIS's handlers for the host's.
  static inline std::mutex turns_;

  std::lock_guard<std::mutex> turn_;
  sigset_t mask_{};
  struct sigaction on_term_ {};
  struct sigaction on_abort_ {};
  std::array<std::int32_t, 32> random_{};
  char* host_random_ = nullptr;
};

/// A Graph as METIS wants it: undirected, without loops, and with weights whose sums fit `idx_t`.
class MetisGraph {
 public:
  explicit MetisGraph(const placement::Graph& graph)
      : starts_(graph.lps() + 1), loads_(graph.lps(), 1) {
    if (graph.links().size() > room) throw_error("the graph has too many links for METIS.");
    const double scale = std::min(1.0, room / std::max(1.0, static_cast<double>(graph.events())));
    std::map<std::pair<LpId, LpId>, double> edges;
    std::vector<double> received(graph.lps());
    for (const auto& [pair, events] : graph.links()) {
      const double weight = scale * static_cast<double>(events);
      received[pair.second] += weight;
      if (pair.first == pair.second || events == 0) continue;
      edges[pair] += weight;
      edges[{pair.second, pair.first}] += weight;
    }
    std::ranges::transform(received, loads_.begin(), at_least_one);
    for (const auto& [pair, weight] : edges) {
      ++starts_[pair.first + 1];
      neighbours_.push_back(static_cast<idx_t>(pair.second));
      weights_.push_back(at_least_one(weight));
    }
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  }

  /// Each LP's worker; empty if there is nothing to choose.
  std::vector<idx_t> partition(std::uint32_t workers) {
    if (workers == 1 || loads_.size() <= workers) return {};
    std::vector<idx_t> loads = capped_loads(workers);
    std::vector<idx_t> parts(loads.size());
    std::array<idx_t, METIS_NOPTIONS> options{};
    METIS_SetDefaultOptions(options.data());
    options[METIS_OPTION_SEED] = 1;  // every rank must find the same parts
    auto vertices = static_cast<idx_t>(loads.size());
    auto wanted = static_cast<idx_t>(workers);
    idx_t constraints = 1;
    idx_t cut = 0;
    // The k-way method leaves workers empty when each gets only a few LPs.
    const auto method =
        loads.size() / workers < 16 ? METIS_PartGraphRecursive : METIS_PartGraphKway;
    const HostStateKeeper keeper;
    const int status =
        method(&vertices, &constraints, starts_.data(), neighbours_.data(), loads.data(), nullptr,
               weights_.data(), &wanted, nullptr, nullptr, options.data(), &cut, parts.data());
    if (status != METIS_OK)
      throw_error("METIS could not partition the graph: its status is ", status, ".");
    return parts;
  }

 private:
  static constexpr auto room = std::numeric_limits<std::int32_t>::max() / 8;

  static idx_t at_least_one(double weight) { return static_cast<idx_t>(std::max(1.0, weight)); }

  /// An LP heavier than a worker's share cannot be split, and METIS prints complaints if it tries.
  [[nodiscard]] std::vector<idx_t> capped_loads(std::uint32_t workers) const {
    std::vector<idx_t> loads = loads_;
    std::ranges::sort(loads, std::greater());
    std::int64_t rest = std::accumulate(loads.begin(), loads.end(), std::int64_t{0});
    std::uint32_t alone = 0;
    while (alone + 1 < workers && loads[alone] > rest / (workers - alone)) rest -= loads[alone++];
    const auto share = static_cast<idx_t>(rest / (workers - alone));
    std::ranges::transform(loads_, loads.begin(),
                           [&](idx_t load) { return std::min(load, share); });
    return loads;
  }

  std::vector<idx_t> starts_;
  std::vector<idx_t> neighbours_;
  std::vector<idx_t> weights_;
  std::vector<idx_t> loads_;
};

}  // namespace warpkit::detail

namespace warpkit::placement {

/// A placement that gives the workers about equal loads, with few events between them. The graph is
/// partitioned when a simulation first asks, for its number of workers. LPs beyond the graph's last
/// are placed round robin.
///
/// Not collective, but every rank must give the same graph. Throws an Error if the graph has too
/// many links for METIS; the placement throws one if METIS fails.
inline Placement metis(const Graph& graph) {
  struct Partitions {
    explicit Partitions(const Graph& given) : graph(given) {}
    detail::MetisGraph graph;
    std::map<std::uint32_t, std::vector<idx_t>> by_workers;
    std::mutex mutex;  ///< simulations on several threads may share one Placement
  };
  return [known = std::make_shared<Partitions>(graph)](LpId id, std::uint32_t workers) {
    const std::lock_guard lock(known->mutex);
    auto found = known->by_workers.find(workers);
    if (found == known->by_workers.end())
      found = known->by_workers.emplace(workers, known->graph.partition(workers)).first;
    return id < found->second.size() ? static_cast<WorkerId>(found->second[id]) : id % workers;
  };
}

}  // namespace warpkit::placement

#include <warpkit/host/leave.inc>
