// Prints the digests of three models, once it has found them the same on every layout. It includes
// the other entry points too, for their warnings.
#include <iostream>

#include <warpkit/check.hpp>
#include <warpkit/compare.hpp>
#include <warpkit/observe/report.hpp>
#include <warpkit/observe/trace.hpp>
#include <warpkit/snapshot.hpp>
#include <warpkit/study.hpp>
#ifdef WARPKIT_HAS_MPI
#include <warpkit/transport/mpi.hpp>
#endif

#include "dragonfly/dragonfly.hpp"
#include "phold/phold.hpp"
#include "traffic/traffic.hpp"

namespace {

template <class Model>
std::string line(const char* name, const Model& model, auto end) {
  std::vector<warpkit::Options> layouts{
      {.sequential = true},
      {.threads = 2},
      {.transport = warpkit::transport::Simulated{.workers = 12}}};
#ifdef WARPKIT_HAS_MPI
  layouts.push_back({.threads = 2, .transport = warpkit::transport::Mpi{}});
#endif
  std::string first;
  for (const warpkit::Options& options : layouts) {
    warpkit::Simulation<typename Model::Lps> simulation(options);
    model.build(simulation);
    const std::string events = std::to_string(simulation.run_until(end).committed_events);
    const std::string found = events + ' ' + example::hex(model.digest(simulation));
    if (first.empty()) first = found;
    if (found != first) throw warpkit::Error(std::string(name) + " differs between layouts.");
  }
  return name + (' ' + first) + '\n';
}

}  // namespace

int main([[maybe_unused]] int argc, [[maybe_unused]] char** argv) {
  bool speaks = true;
#ifdef WARPKIT_HAS_MPI
  const warpkit::transport::MpiSession mpi(argc, argv);
  speaks = mpi.rank() == 0;
#endif
  std::string lines = line("phold", phold::BasicModel<phold::NoPadding>{{.lps = 512}}, 12.0);
  lines += line("traffic", traffic::Model{}, 2.0);
  lines += line("dragonfly", dragonfly::Model{}, dragonfly::Picoseconds(500'000));
  if (speaks) std::cout << lines;
  return 0;
}
