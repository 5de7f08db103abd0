// A benchmark with a knob for each trait that makes a simulation easy or hard to run in parallel.
// After the synthetic benchmark in Wilmarth, "POSE: Scalable General-Purpose Parallel Discrete
// Event Simulation".
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include <warpkit/warpkit.hpp>
#if __has_include(<cereal/cereal.hpp>)  // for snapshots, and for heap state that changes rank
#include <warpkit/adapters/cereal.hpp>
#endif

#include "common/digest.hpp"
#include "common/limits.hpp"
#include "synthetic/workload.hpp"

namespace synthetic {

/// Each object starts one line of descent. Of the events that an heir spawns, one is the next heir
/// and the others are only worked on, so the number of live events neither explodes nor dies out.
struct Work {
  bool heir = false;
  std::uint8_t splits = 0;  // times that its line may still split in two
};

/// Work with a payload: a type of its own, so that a run without payloads allocates nothing.
struct Message {
  Work work;
  std::string payload;

  void serialize(auto& archive) { archive(work, payload); }
};

struct Results {
  std::int64_t spawned = 0;
  std::int64_t handled = 0;
  std::int64_t spawned_locally = 0;
  std::int64_t bytes_sent = 0;
  std::int64_t bytes_received = 0;

  friend Results operator+(const Results& a, const Results& b) {
    return {a.spawned + b.spawned, a.handled + b.handled, a.spawned_locally + b.spawned_locally,
            a.bytes_sent + b.bytes_sent, a.bytes_received + b.bytes_received};
  }
};

struct Object {
  using Events = warpkit::Events<Work, Message>;
  using Time = std::int64_t;
  using Shared = Workload;
  static constexpr bool elapses = true;

  std::string data;  // only there to be checkpointed and migrated
  Results counts{};
  example::Digest digest{};

  [[nodiscard]] std::size_t heap_bytes() const { return data.size(); }

  void serialize(auto& archive) { archive(data, counts, digest); }

  void start(auto& lp) {
    const bool grows = lp.shared().parameters.population == Population::growing;
    const Work first{.heir = true, .splits = grows ? Workload::max_splits : std::uint8_t{0}};
    spawn(lp.id(), first, lp);
  }

  void handle(const Message& message, auto& lp) {
    counts.bytes_received += std::ssize(message.payload);
    handle(message.work, lp);
  }

  void handle(const Work& work, auto& lp) {
    const Workload& workload = lp.shared();
    warpkit::Random& random = lp.random();
    digest.fold(lp);
    ++counts.handled;
    workload.grain.spend(lp, workload.grain_multiple(random));
    lp.elapse(workload.busy_time(random));
    if (!work.heir || workload.line_ends(random)) return;

    const std::uint32_t events = 1 + random.integer(workload.parameters.spawn);
    Work heir = work;
    std::uint32_t heirs = 1;
    if (events > 1 && heir.splits > 0 && random.bernoulli(Workload::change_rate)) {
      --heir.splits;
      ++heirs;
    }
    for (std::uint32_t i = 0; i < events; ++i) {
      spawn(workload.target(lp.id(), random), i < heirs ? heir : Work{}, lp);
    }
  }

 private:
  void spawn(warpkit::LpId to, Work work, auto& lp) {
    const Workload& workload = lp.shared();
    const Time delay = workload.delay(lp.now(), lp.random());
    const std::uint32_t bytes = workload.message_bytes(lp.random());
    ++counts.spawned;
    if (Workload::cluster_of(to) == Workload::cluster_of(lp.id())) ++counts.spawned_locally;
    counts.bytes_sent += bytes;
    if (bytes == 0) {
      lp.send(to, delay, work);
    } else {
      lp.send(to, delay, Message{work, std::string(bytes, '\0')});
    }
  }
};

struct Model {
  using Lps = warpkit::Lps<Object>;

  Parameters parameters;

  /// The distribution is a placement: it changes the speed of a run and never its result.
  void configure(warpkit::Options& options) const {
    if (parameters.distribution == Distribution::uniform) return;
    options.placement = [chosen = parameters](warpkit::LpId id, std::uint32_t workers) {
      return uneven_worker(chosen, id, workers);
    };
  }

  void build(auto& simulation) const {
    validate();
    simulation.add(parameters.objects, [bytes = parameters.state_bytes](warpkit::LpId /*index*/) {
      return Object{.data = std::string(bytes, '\0')};
    });
    simulation.share(Workload{parameters, example::Grain(parameters.grain)});
  }

  std::uint64_t digest(auto& simulation) const { return example::total_digest<Object>(simulation); }

  Results results(auto& simulation) const {
    return simulation.reduce(Results{}, [](const Object& object) { return object.counts; });
  }

 private:
  void validate() const {
    constexpr std::uint64_t max_bytes = std::uint64_t{1} << 32U;
    example::require_between("--lps", parameters.objects, 1, 10'000'000);
    example::require_between("--spawn", parameters.spawn, 1, 1000);
    if (parameters.population == Population::growing) {
      example::require_between("with --population growing, --spawn", parameters.spawn, 2, 1000);
    }
    example::require_between("--message-bytes", parameters.message_bytes, 0, 1U << 20U);
    example::require_between("--state-bytes", parameters.state_bytes, 0, 1U << 20U);
    example::require_between("--locality", parameters.locality, 0, 100);
    example::require_between("--elapse", parameters.elapse, 0, 1'000'000);
    example::require_between("--grain", parameters.grain, 0, 1e9);

    const std::uint64_t objects = parameters.objects;
    const std::uint64_t events = objects * parameters.spawn;
    example::require_between("--lps times --spawn", events, 1, 100'000'000);
    example::require_between("--lps times --spawn times --message-bytes",
                             events * parameters.message_bytes, 0, max_bytes);
    example::require_between("--lps times --state-bytes", objects * parameters.state_bytes, 0,
                             max_bytes);
  }
};

}  // namespace synthetic
