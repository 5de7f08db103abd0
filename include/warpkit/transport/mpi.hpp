// Workers as the threads of several MPI ranks. This is the only public header that needs MPI.
#pragma once
#include <warpkit/host/enter.inc>

#include <mpi.h>

#include <algorithm>
#include <cstdint>
#include <memory>
#include <utility>

#include <warpkit/transport/mpi/communicator.hpp>
#include <warpkit/transport/mpi/rank_network.hpp>
#include <warpkit/transport/network.hpp>
#include <warpkit/transport/threads.hpp>
#include <warpkit/transport/threads/system_limits.hpp>

namespace warpkit::detail {

// How the ranks find out what cores they have, and agree on a thread count.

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

namespace warpkit::transport {

/// Runs on every rank of `communicator`, over a private duplicate of it.
struct Mpi {
  MPI_Comm communicator = MPI_COMM_WORLD;

  /// Collective; a Simulation's constructor calls it. With 0, the number of threads is the least
  /// number of cores that any rank has, or 1 if MPI allows no threads. Throws an Error if MPI is
  /// not initialised or is finalised, if the communicator is null or an intercommunicator, if the
  /// ranks ask for different numbers of threads or for too many, or if MPI's thread level is too
  /// low for them.
  [[nodiscard]] std::unique_ptr<detail::Network> connect(unsigned threads) const {
    if (!detail::mpi_initialized()) {
      detail::throw_error(
          "transport::Mpi needs MPI to be initialised. Put a warpkit::transport::MpiSession at the "
          "top of main, or call MPI_Init_thread with MPI_THREAD_SERIALIZED.");
    }
    if (detail::mpi_finalized())
      detail::throw_error("transport::Mpi cannot be used after MPI_Finalize.");
    if (communicator == MPI_COMM_NULL) {
      detail::throw_error(
          "transport::Mpi was given MPI_COMM_NULL. Only a communicator's members can run on it.");
    }
    if (detail::mpi_call<int>(MPI_Comm_test_inter, communicator) != 0) {
      detail::throw_error(
          "transport::Mpi was given an intercommunicator. Merge it with MPI_Intercomm_merge.");
    }

    auto ranks = detail::Communicator::duplicate(communicator);
    const auto [layout, crowded] = detail::take_census(ranks, threads);
    if (layout.ranks == 1)
      return std::make_unique<detail::ThreadNetwork>(layout.threads, layout.cores);
    return std::make_unique<detail::RankNetwork>(std::move(ranks), layout, crowded);
  }
};

/// Initialises MPI and finalises it, for a program that has no other use for MPI. If MPI is
/// already initialised, it does neither.
class MpiSession {
 public:
  /// Collective over MPI_COMM_WORLD if it initialises MPI; the destructor is then collective too.
  /// Both constructors throw an Error after MPI_Finalize.
  MpiSession() : MpiSession(nullptr, nullptr) {}
  MpiSession(int& argc, char**& argv) : MpiSession(&argc, &argv) {}

  MpiSession(const MpiSession&) = delete;
  MpiSession& operator=(const MpiSession&) = delete;

  ~MpiSession() {
    if (owner_ && !detail::mpi_finalized()) MPI_Finalize();
  }

  /// In MPI_COMM_WORLD.
  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int ranks() const { return ranks_; }

 private:
  MpiSession(int* argc, char*** argv) : owner_(!detail::mpi_initialized()) {
    if (detail::mpi_finalized())
      detail::throw_error("MPI cannot be initialised again after MPI_Finalize.");
    int granted = MPI_THREAD_SINGLE;  // checked by `connect`, which knows the thread count
    if (owner_) detail::check_mpi(MPI_Init_thread(argc, argv, MPI_THREAD_SERIALIZED, &granted));
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks_);
  }

  bool owner_;
  int rank_ = 0;
  int ranks_ = 1;
};

}  // namespace warpkit::transport

#include <warpkit/host/leave.inc>
