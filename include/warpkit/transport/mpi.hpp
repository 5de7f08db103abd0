// Workers as the threads of several MPI ranks. This is the only public header that needs MPI.
#pragma once
#include <warpkit/host/enter.inc>

#include <mpi.h>

#include <memory>
#include <utility>

#include <warpkit/transport/mpi/census.hpp>
#include <warpkit/transport/mpi/communicator.hpp>
#include <warpkit/transport/mpi/rank_network.hpp>
#include <warpkit/transport/threads.hpp>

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
