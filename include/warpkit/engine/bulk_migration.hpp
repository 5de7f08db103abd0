// Moves LPs and their events to where a new partition puts them, while no worker runs and nothing
// can be undone. Every worker's LPs end up in id order and without gaps, which core/migration.hpp
// cannot give while the workers run. Within a process nothing is serialized.
#pragma once

#include <span>
#include <utility>

#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/engine/algorithms.hpp>
#include <warpkit/kernel/event_router.hpp>
#include <warpkit/runtime/session.hpp>

namespace warpkit::detail {

struct Migration {
  Session& session;
  std::span<const UniquePtr<Kernel>> kernels;
  const PartitionMap& from;
  const PartitionMap& to;
  const Algorithms& algorithms;
};

class BulkMigration : Migration {
 public:
  explicit BulkMigration(const Migration& migration)
      : Migration(migration), layout_(session.layout()) {}

  /// Collective.
  [[gnu::cold]] void run() {
    session.together([&] {
      for (const auto& kernel : kernels) {
        kernel->pending().sweep();
        kernel->shed_checkpoints();
      }
      if (layout_.ranks > 1) pack_lps();
    });
    const Vector<Bytes> lps = session.network().exchange(leaving_);
    leaving_.clear();
    session.together([&] {
      move_lps(readers_of(lps));
      for (const auto& kernel : kernels) {
        if (!keeps_all_events(*kernel)) move_events(*kernel);
      }
      gather_halts();
    });
    const Vector<Bytes> events = session.network().exchange(leaving_);
    session.together([&] {
      for (ByteReader& all : readers_of(events)) {
        while (!all.empty())
          receive(all, [](Kernel& owner, PacketReader& in) { owner.router().receive(in); });
      }
    });
  }

 private:
  Kernel& kernel(WorkerId worker) { return *kernels[worker - layout_.first()]; }

  /// Calls `visit(type, id, old worker, new worker)` in id order.
  void for_each_lp(const auto& visit) {
    for (const Range& range : to.ranges) {
      for (LpId id = range.first; id - range.first < range.size; ++id)
        visit(range.type, id, from.owner(id), to.owner(id));
    }
  }

  /// Adds what is in `packet_` to the bytes that all ranks get.
  void send(WorkerId owner) {
    put(leaving_, owner, packet_.bytes.size());
    leaving_.append(packet_.bytes.view());
    packet_.clear();
  }

  /// Takes what one `send` has added, and calls `read(kernel, reader)` if that is for this rank.
  void receive(ByteReader& all, FunctionRef<void(Kernel&, PacketReader&)> read) {
    const auto owner = get<WorkerId>(all);
    PacketReader in(packet_, false);
    in.bytes = ByteReader(all.take(get<std::size_t>(all)));
    if (layout_.is_local(owner)) read(kernel(owner), in);
  }

  [[gnu::cold]] void pack_lps() {
    for_each_lp([&](std::size_t /*type*/, LpId id, WorkerId old, WorkerId owner) {
      if (!layout_.is_local(old) || layout_.is_local(owner)) return;
      algorithms.pack_lp(kernel(old), id, packet_);
      send(owner);
    });
  }

  [[gnu::cold]] void move_lps(Vector<ByteReader> by_rank) {
    const Vector<Directory> before(kernels.size(), [&](std::size_t index) {
      Kernel& each = *kernels[index];
      each.begin_lp_rebuild();
      return std::exchange(each.directory, Directory(to, each.setting.worker));
    });
    for_each_lp([&](std::size_t type, LpId id, WorkerId old, WorkerId owner) {
      if (layout_.is_local(old) && old != owner) ++kernel(old).counters.migrations;
      if (const auto rank = old / layout_.local(); rank != owner / layout_.local()) {
        receive(by_rank[rank],
                [&](Kernel& here, PacketReader& in) { algorithms.unpack_lp(here, type, in); });
      } else if (layout_.is_local(owner)) {
        kernel(owner).take_lp(kernel(old), type, before[old - layout_.first()].slot(id));
      }
    });
    for (const auto& each : kernels) each->end_lp_rebuild();
  }

  /// Whether it now has every LP. Its calendar then need not be rebuilt.
  [[nodiscard]] static bool keeps_all_events(const Kernel& kernel) {
    return kernel.directory.has_all() && kernel.setting.worker == 0;
  }

  [[gnu::cold]] void move_events(Kernel& old) {
    Boxes& payloads = old.payloads();
    old.pending().give_away([&](const EventHeader& event) {
      if (old.directory.is_local(event.target)) return false;
      if (const WorkerId owner = to.owner(event.target); layout_.is_local(owner)) {
        kernel(owner).router().adopt(event, payloads);
      } else {
        old.router().encode(event, packet_, owner);
        send(owner);
      }
      return true;
    });
  }

  /// A stop to come must be with a worker that is at work; the first always is.
  [[gnu::cold]] void gather_halts() {
    for (std::size_t other = 1; other < kernels.size(); ++other) {
      for (const Halt& halt : kernels[other]->halts.all()) kernels[0]->halts.add(halt);
      kernels[other]->halts = {};
    }
  }

  const Layout& layout_;
  Packet packet_;
  Bytes leaving_;
};

}  // namespace warpkit::detail
