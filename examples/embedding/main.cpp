// A larger simulator with warpkit inside. The host models demand: each day's orders depend on how
// fast parcels have been delivered so far. Two delivery networks, with slow and fast depots, are
// simulated side by side, a day at a time.
//
// With MPI the host initialises and finalises it, keeps rank 0 for itself if there are others, and
// gives warpkit the rest. The output is the same on any number of ranks, and without MPI.
#include <cstdint>
#include <exception>
#include <iomanip>
#include <iostream>
#include <optional>

#include <warpkit/warpkit.hpp>

#ifdef WARPKIT_HAS_MPI
#include <warpkit/transport/mpi.hpp>
#endif

#include "depots.hpp"

namespace embedding {
namespace {

constexpr warpkit::LpId depots = 64;
constexpr int days = 7;
constexpr double day_length = 24;

struct Service {
  std::uint64_t delivered = 0;
  double transit = 0;

  [[nodiscard]] double mean_transit() const {
    return delivered == 0 ? 0 : transit / static_cast<double>(delivered);
  }
  Service operator+(const Service& other) const {
    return {delivered + other.delivered, transit + other.transit};
  }
};

/// All that the host knows of warpkit. Every rank that has one makes the same calls.
class Carrier {
 public:
  Carrier(const warpkit::Options& options, double handling)
      : simulation_(options), depots_(simulation_.add<Depot>(depots, [handling](warpkit::LpId) {
          return Depot{.handling = handling};
        })) {}

  Service work_a_day(std::uint32_t orders) {
    const double dawn = day_ * day_length;
    for (std::uint32_t order = 0; order < orders; ++order) {
      const double time = dawn + day_length * order / orders;
      simulation_.inject(depots_[order % depots], time, Parcel{time});
    }
    simulation_.run_until(++day_ * day_length);
    return simulation_.reduce<Depot>(Service{}, [](const Depot& depot) {
      return Service{depot.delivered, depot.transit};
    });
  }

 private:
  warpkit::Simulation<Depot> simulation_;
  warpkit::Group<Depot> depots_;
  int day_ = 0;
};

#ifdef WARPKIT_HAS_MPI

class Machine {
 public:
  Machine(int& argc, char**& argv) {
    int granted = 0;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_SERIALIZED, &granted);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks_);
    const bool kept = rank_ == 0 && ranks_ > 1;
    MPI_Comm_split(MPI_COMM_WORLD, kept ? MPI_UNDEFINED : 0, rank_, &guests_);
  }
  Machine(const Machine&) = delete;
  Machine& operator=(const Machine&) = delete;
  ~Machine() {
    if (simulates()) MPI_Comm_free(&guests_);
    MPI_Finalize();
  }

  [[nodiscard]] bool speaks() const { return rank_ == 0; }
  [[nodiscard]] bool simulates() const { return guests_ != MPI_COMM_NULL; }
  [[nodiscard]] warpkit::Transport transport() const { return warpkit::transport::Mpi{guests_}; }

  /// The host's own communication, from a rank that simulates to everyone.
  void broadcast(Service& service) const {
    MPI_Bcast(&service, sizeof service, MPI_BYTE, ranks_ - 1, MPI_COMM_WORLD);
  }

  /// warpkit tells only its own ranks of an error; rank 0 would wait for them for ever.
  static void give_up() { MPI_Abort(MPI_COMM_WORLD, 1); }

 private:
  int rank_ = 0;
  int ranks_ = 1;
  MPI_Comm guests_ = MPI_COMM_NULL;
};

#else

struct Machine {
  Machine(int& /*argc*/, char**& /*argv*/) {}
  static bool speaks() { return true; }
  static bool simulates() { return true; }
  static warpkit::Transport transport() { return warpkit::transport::Threads{}; }
  static void broadcast(Service& /*service*/) {}
  static void give_up() {}
};

#endif

/// The host's model of one market, on every rank, with a carrier on those that simulate.
class Market {
 public:
  Market(const Machine& machine, double handling) : machine_(&machine) {
    if (!machine.simulates()) return;
    warpkit::Options options;
    options.transport = machine.transport();
    carrier_.emplace(options, handling);
  }

  void pass_a_day() {
    orders_ = static_cast<std::uint32_t>(1200 / (1 + service_.mean_transit() / 8));
    if (carrier_) service_ = carrier_->work_a_day(orders_);
    machine_->broadcast(service_);
  }

  friend std::ostream& operator<<(std::ostream& out, const Market& market) {
    return out << std::setw(9) << market.orders_ << std::setw(11) << market.service_.delivered
               << std::setw(9) << std::fixed << std::setprecision(3)
               << market.service_.mean_transit();
  }

 private:
  const Machine* machine_;
  std::optional<Carrier> carrier_;
  Service service_;
  std::uint32_t orders_ = 0;
};

void run(const Machine& machine) {
  Market slow(machine, 0.8);
  Market fast(machine, 0.2);
  if (machine.speaks()) {
    std::cout << "      slow depots                  fast depots\n"
              << "day   orders  delivered  transit   orders  delivered  transit\n";
  }
  for (int day = 1; day <= days; ++day) {
    slow.pass_a_day();
    fast.pass_a_day();
    if (machine.speaks()) std::cout << std::setw(3) << day << slow << fast << '\n';
  }
}

}  // namespace
}  // namespace embedding

int main(int argc, char** argv) {
  const embedding::Machine machine(argc, argv);
  try {
    embedding::run(machine);
    return 0;
  } catch (const std::exception& error) {
    std::cerr << "embedding: " << error.what() << '\n';
    embedding::Machine::give_up();
    return 1;
  }
}
