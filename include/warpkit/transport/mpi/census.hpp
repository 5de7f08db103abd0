// How the ranks find out what cores they have, and agree on a thread count.
#pragma once

#include <utility>

#include <mpi.h>

#include <algorithm>
#include <cstdint>

#include <warpkit/transport/mpi/communicator.hpp>
#include <warpkit/transport/network.hpp>
#include <warpkit/transport/threads/cores.hpp>

namespace warpkit::detail {

struct Census {
  Layout layout;
  bool crowded = false;  ///< this rank has more threads than its share of the cores
};

/// Collective. Each processor is divided among the ranks whose masks hold it, which is right for
/// ranks bound to cores, bound to sockets or not bound. Rounded down, so it may be 0.
inline std::uint32_t share_of_cores(const Communicator& node) {
  const Vector<std::uint32_t> mine = allowed_processors();
  Vector<std::int64_t> claims(static_cast<std::size_t>(node.greatest(mine.back())) + 1);
  for (const std::uint32_t processor : mine) claims[processor] = 1;
  claims = node.combine(std::move(claims), MPI_SUM);
  double share = 1e-6;  // so that three thirds make a whole
  for (const std::uint32_t processor : mine) share += 1.0 / static_cast<double>(claims[processor]);
  return std::min(static_cast<std::uint32_t>(share), core_quota() / node.size());
}

/// Whether any one thread at a time may call MPI.
inline bool mpi_allows_threads() {
  return mpi_call<int>(MPI_Query_thread) >= MPI_THREAD_SERIALIZED;
}

inline void check_thread_level(std::uint32_t threads) {
  if (mpi_allows_threads()) return;
  if (threads == 1 && mpi_call<int>(MPI_Is_thread_main) != 0) return;
  throw_error(threads == 1 ? "a simulation off the main thread needs"
                           : text(threads, " threads in a rank need"),
              " MPI_THREAD_SERIALIZED, but MPI was initialised with less. Ask MPI_Init_thread "
              "for it, or run one worker in each rank, on the main thread.");
}

/// Collective. Whatever it throws, it throws on every rank.
inline Census take_census(const Communicator& all, std::uint32_t wanted) {
  const std::int64_t fewest = all.least(wanted);
  const std::int64_t most = all.greatest(wanted);
  if (fewest != most) {
    throw_error("the ranks disagree on the number of threads: one asks for ",
                fewest == 0 ? "the default" : text(fewest), " and another for ", most,
                ". Give every rank the same.");
  }
  const Communicator node = all.node();
  const std::uint32_t share = share_of_cores(node);
  const std::uint32_t cores = std::max(share, 1U);
  const auto threads =
      wanted != 0 ? wanted
                  : static_cast<std::uint32_t>(all.least(mpi_allows_threads() ? cores : 1));
  all.together([&] {
    check_thread_count(threads, cores);
    check_thread_level(threads);
  });
  return {{.workers = threads * all.size(),
           .threads = threads,
           .rank = all.rank(),
           .ranks = all.size(),
           .ranks_on_node = node.size(),
           .cores = cores},
          threads > share};
}

}  // namespace warpkit::detail
