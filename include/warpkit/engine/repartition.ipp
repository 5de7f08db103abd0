// Turns the workers' samples into new homes for the LPs. No rank is central: each places its own
// LPs among its own workers, or, where LPs may cross, each works out the same answer for all.
#pragma once

#include <algorithm>
#include <span>

#include <warpkit/engine/algorithms.hpp>
#include <warpkit/placement/active_partition.hpp>
#include <warpkit/placement/repartitioner.hpp>
#include <warpkit/runtime/session.hpp>

namespace warpkit::detail {

/// Takes the workers' samples, and keeps those of the stretch of time that all covered.
[[gnu::cold]] inline Vector<EventSample> take_samples(std::span<const UniquePtr<Kernel>> kernels) {
  Stamp end = never;
  Vector<EventSample> all;
  for (const auto& kernel : kernels) {
    const bool stopped_early = kernel->sampler.is_full();
    const Vector<EventSample> samples = kernel->sampler.take();
    if (stopped_early && !samples.empty()) end = std::min(end, samples.back().time);
    all.append(samples);
  }
  if (end != never) all.erase_if([&](const EventSample& sample) { return sample.time > end; });
  return all;
}

[[gnu::cold]] bool repartition(Session& session, std::span<const UniquePtr<Kernel>> kernels,
                               ActivePartition& active_partition, bool crosses) {
  Vector<EventSample> samples = take_samples(kernels);
  const Layout& layout = session.layout();
  if (crosses) samples = session.gather(std::move(samples));
  const WorkerId first = crosses ? 0 : layout.first();
  const std::uint32_t most = active_partition.most();
  Vector<WorkerId> homes = active_partition.homes();
  struct NewHome {
    LpId id;
    WorkerId home;
  };
  Vector<NewHome> moves;
  session.together([&] {
    Vector<std::uint32_t> parts(homes.size(), no_part);
    for (LpId id = 0; id < homes.size(); ++id) {
      const WorkerId index = homes[id] - first;
      if (crosses || layout.is_local(homes[id]))
        parts[id] = index / layout.local() * most + index % layout.local();
    }
    parts =
        Repartitioner(std::move(samples), std::move(parts), crosses ? layout.ranks * most : most)
            .learn();
    for (LpId id = 0; id < parts.size(); ++id) {
      const WorkerId home = first + parts[id] / most * layout.local() + parts[id] % most;
      if (layout.is_local(homes[id]) && home != homes[id]) moves.push_back({id, home});
    }
  });
  moves = session.gather(std::move(moves));
  for (const NewHome& move : moves) homes[move.id] = move.home;
  if (!moves.empty()) active_partition.set_homes(std::move(homes));
  return !moves.empty();
}

}  // namespace warpkit::detail
