// Moves LPs and their events to where a new partition puts them, while no worker runs and nothing
// can be undone. Within a process nothing is serialized.
#pragma once

#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <warpkit/runtime/session.hpp>
#include <warpkit/worker/rollback.hpp>

namespace warpkit::detail {

template <class Kernel>
class BulkMigration {
  using Config = typename Kernel::Config;
  using Model = typename Kernel::Model;
  using Event = typename Kernel::Event;
  static constexpr bool crosses = requires { requires Config::Balance::crosses_ranks; };

 public:
  BulkMigration(Session& session, std::span<const std::unique_ptr<Kernel>> kernels,
                std::span<const Range> ranges, const PartitionMap& from, const PartitionMap& to)
      : session_(session),
        layout_(session.layout()),
        kernels_(kernels),
        ranges_(ranges),
        from_(from),
        to_(to) {}

  /// Collective.
  [[gnu::cold]] void run() {
    Bytes leaving;
    session_.together([&] {
      for (const auto& kernel : kernels_) {
        kernel->pending.sweep();
        shed_checkpoints(*kernel);
      }
      if constexpr (crosses) pack_lps(leaving);
    });
    const std::vector<Bytes> lps = session_.network().exchange(leaving);
    leaving.clear();
    session_.together([&] {
      move_lps(lps);
      for (const auto& kernel : kernels_) {
        if (!keeps_all_events(*kernel)) move_events(*kernel, leaving);
      }
      gather_halts();
    });
    const std::vector<Bytes> events = session_.network().exchange(leaving);
    session_.together([&] {
      for (const Bytes& bytes : events) unpack_events(ByteReader(bytes.view()));
    });
  }

 private:
  Kernel& kernel(WorkerId worker) { return *kernels_[worker - layout_.first()]; }
  [[nodiscard]] std::uint32_t rank_of(WorkerId worker) const { return worker / layout_.local(); }

  /// Calls `visit(Type<Lp>, id, old worker, new worker)` in id order.
  void for_each_lp(const auto& visit) {
    for (const Range& range : ranges_) {
      Model::with_type(range.type, [&](auto type) {
        for (LpId id = range.first; id - range.first < range.size; ++id)
          visit(type, id, from_.owner(id), to_.owner(id));
      });
    }
  }

  static void put_sized(Bytes& out, const Bytes& content) {
    put(out, content.size());
    out.append(content.view());
  }

  void pack_lps(Bytes& out) {
    Bytes one;
    for_each_lp([&]<class Lp>(Type<Lp>, LpId id, WorkerId from, WorkerId to) {
      if (!layout_.is_local(from) || layout_.is_local(to)) return;
      const auto& record = kernel(from).lp_table.template record<Lp>(id);
      one.clear();
      put(one, record.core);
      put(one, record.state);
      put_sized(out, one);
    });
  }

  void move_lps(const std::vector<Bytes>& by_rank) {
    std::vector<ByteReader> readers;
    readers.reserve(by_rank.size());
    for (const Bytes& bytes : by_rank) readers.emplace_back(bytes.view());
    std::vector<LpTable<Config>> next;
    next.reserve(kernels_.size());
    for (const auto& each : kernels_)
      next.emplace_back(to_, each->setting.worker, each->lp_table.world());
    for_each_lp([&]<class Lp>(Type<Lp>, LpId id, WorkerId from, WorkerId to) {
      if (layout_.is_local(from) && from != to) ++kernel(from).counters.migrations;
      if (layout_.is_local(from) && layout_.is_local(to)) {
        auto& record = kernel(from).lp_table.template record<Lp>(id);
        next[to - layout_.first()].add(record.core,
                                       [&]() -> Lp&& { return std::move(record.state); });
      } else if constexpr (crosses) {
        if (rank_of(from) == rank_of(to)) return;
        ByteReader& all = readers[rank_of(from)];
        ByteReader in(all.take(get<std::size_t>(all)));
        if (!layout_.is_local(to)) return;
        const auto core = get<Core<Lp>>(in);
        next[to - layout_.first()].add(core, [&] { return get<Lp>(in); });
      }
    });
    for (std::size_t index = 0; index < next.size(); ++index)
      kernels_[index]->lp_table = std::move(next[index]);
  }

  /// Whether it now has every LP. Its calendar then need not be rebuilt.
  [[nodiscard]] static bool keeps_all_events(const Kernel& kernel) {
    return kernel.lp_table.directory().has_all() && kernel.setting.worker == 0;
  }

  void move_events(Kernel& from, Bytes& out) {
    Packet packet;
    from.pending.give_away([&](const Event& event) {
      if (from.lp_table.has(event.target)) return false;
      const WorkerId owner = to_.owner(event.target);
      packet.clear();
      if (!layout_.is_local(owner)) {
        from.router.encode(event, packet, owner);
        put(out, owner);
        put_sized(out, packet.bytes);
        return true;
      }
      Event moved = from.payloads.move_to(kernel(owner).payloads, event);
      moved.identity = 0;
      kernel(owner).pending.add(moved);
      return true;
    });
  }

  /// A stop to come must be with a worker that is at work; the first always is.
  void gather_halts() {
    for (const auto& other : kernels_.subspan(1)) {
      for (const Halt& halt : other->halts.all()) kernels_[0]->halts.add(halt);
      other->halts = {};
    }
  }

  void unpack_events(ByteReader all) {
    while (!all.empty()) {
      const auto owner = get<WorkerId>(all);
      const auto content = all.take(get<std::size_t>(all));
      if (!layout_.is_local(owner)) continue;
      Packet packet;
      packet.bytes.append(content);
      PacketReader in(packet, false);
      kernel(owner).pending.add(kernel(owner).router.decode(in));
    }
  }

  Session& session_;
  const Layout& layout_;
  std::span<const std::unique_ptr<Kernel>> kernels_;
  std::span<const Range> ranges_;
  const PartitionMap& from_;
  const PartitionMap& to_;
};

}  // namespace warpkit::detail
