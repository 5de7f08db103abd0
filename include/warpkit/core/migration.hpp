// Moves LPs between workers during a run. An LP is rolled back to GVT, so it leaves no history; it
// takes its pending events and tombstones along, in a packet that GVT counts like any other.
//
// Every worker is told of the move. Until the news arrives, events go to the old owner, which
// passes them on; and if they beat the LP to its new owner, they go back and forth until it is
// there.
#pragma once

#include <algorithm>
#include <map>
#include <span>
#include <utility>

#include <warpkit/core/rollback.hpp>
#include <warpkit/kernel/event_router.hpp>
#include <warpkit/storage/heap_weight.hpp>

namespace warpkit::detail {

/// One line of the news that opens a migration packet.
struct Move {
  LpId id;
  Place place;  ///< its `slot` holds the number of times that the LP has moved
};

/// Puts an LP that has nothing to undo into a packet, and leaves its state moved from.
void pack_record(auto& record, Packet& packet, bool same_memory) {
  put(packet.bytes, record.core, record.mark);
  hand_over(std::move(record.state), packet, same_memory);
}

template <class LpRecord>
LpRecord unpack_record(PacketReader& in) {
  using Lp = typename LpRecord::Lp;
  const auto core = get<SystemState<Lp>>(in.bytes);
  const auto mark = get<decltype(LpRecord::mark)>(in.bytes);
  LpRecord record(core, [&] { return take_over<Lp>(in); });
  record.mark = mark;
  return record;
}

/// A worker's LPs as its balance policy sees them. balance/policy.hpp describes the members.
template <class Typed>
class Mover {
 public:
  explicit Mover(Typed& kernel) : kernel_(kernel) {}

  void for_each_lp(const auto& visit) {
    kernel_.for_each_record([&](auto& record) {
      const Stamp latest = Typed::Config::speculates ? record.migration.latest : kernel_.clocks.gvt;
      if (record.migration.id != host) visit(record.migration.id, record.load, latest);
    });
  }

  void for_each_pending(const auto& visit) {
    kernel_.pending().unpark();
    kernel_.pending().for_each([&](const EventHeader& event) {
      kernel_.with_record(event.target, [&](auto& record) { visit(record.load, event.key.time); });
    });
  }

  std::size_t bytes(LpId id) {
    if (id >= kernel_.world().count || !kernel_.has(id))
      throw_error(Typed::Config::Balance::name, " weighed LP ", id, ", which is not here.");
    return kernel_.with_record(id, [](const auto& record) {
      return sizeof(record.state) + HeapWeight::of(record.state).bytes;
    });
  }

  void move(LpId id, WorkerId to) {
    if (id >= kernel_.world().count || !kernel_.has(id) || to >= kernel_.setting.layout.workers) {
      throw_error(Typed::Config::Balance::name, " moved LP ", id, " to worker ", to,
                  ", but the LP is not this worker's, or there is no such worker.");
    }
    if (to != kernel_.setting.worker) moves_[id] = to;
  }

  void tell(WorkerId to, Bytes bytes) {
    if (to != kernel_.setting.worker)
      return kernel_.router().outbox.letter(to, Topic::balance).bytes.swap(bytes);
    ByteReader in(bytes.view());
    WARPKIT_DETAIL_HOOK(kernel_.balancer.heard(to, in));
  }

  /// Carries the moves out. Only just after a GVT result may a worker roll itself back.
  [[gnu::cold]] void dispatch() {
    if (moves_.empty()) return;
    Vector<Move> news;
    for (const auto& [id, to] : moves_) {
      kernel_.with_record(id, [&, id = id, to = to](auto& record) {
        if constexpr (Typed::Config::speculates)
          roll_back(kernel_, record, kernel_.clocks.commit_bound, nullptr);
        news.push_back({id, {to, ++record.migration.moves}});
      });
    }
    process_cancellations(kernel_, true);
    kernel_.pending().unpark();

    Vector<Packet> packets(kernel_.setting.layout.workers);
    for (Packet& packet : packets) put(packet.bytes, kernel_.router().identity(), news);
    for (const Move& move : news) pack_lp(move, packets[move.place.owner]);
    pack_events(packets);
    for (WorkerId to = 0; to < packets.size(); ++to) {
      if (to == kernel_.setting.worker) continue;
      Packet& letter = kernel_.router().outbox.letter(to, Topic::migration);
      letter.envelope.earliest = packets[to].envelope.earliest;
      letter.bytes.swap(packets[to].bytes);
      letter.parcels.swap(packets[to].parcels);
    }
    kernel_.counters.migrations += news.size();
  }

  /// Takes in the news and the LPs of a migration packet, and leaves `in` at its events.
  [[gnu::cold]] static void receive(Typed& kernel, PacketReader& in) {
    // The LPs' sends from now on must not share an identity with those that were just cancelled.
    kernel.router().change_identity(get<std::uint32_t>(in.bytes));
    // The new LPs may overwrite `last_unlogged` with an earlier key, so save it in `committed`.
    kernel.clocks.committed = kernel.clocks.latest_committed();
    for (const Move& move : get<Vector<Move>>(in.bytes)) {
      if (move.place.owner == kernel.setting.worker) {
        Typed::Model::with_type(kernel.world().type_of(move.id), [&]<class Lp>(Type<Lp>) {
          auto record = unpack_record<Record<typename Typed::Config, Lp>>(in);
          record.migration = {move.id, move.place.slot};
          kernel.arrive(std::move(record));
        });
      } else {
        kernel.directory.heard(move.id, move.place);
      }
    }
  }

 private:
  void pack_lp(const Move& move, Packet& packet) {
    kernel_.with_record(move.id, [&]<class LpRecord>(LpRecord& record) {
      pack_record(record, packet, kernel_.setting.layout.is_local(move.place.owner));
      if constexpr (Typed::Config::speculates)
        kernel_.history.template log<typename LpRecord::Lp>().forget(record);
      kernel_.leave(record, move.place);
    });
  }

  void pack_events(Vector<Packet>& packets) {
    kernel_.pending().give_away([&](const EventHeader& event) {
      if (kernel_.has(event.target)) return false;
      const WorkerId to = kernel_.directory.owner(event.target);
      // A tombstone does not hold GVT back where it waits, and must not on its way.
      if (!is_anti(event))
        packets[to].envelope.earliest = std::min(packets[to].envelope.earliest, event.key);
      kernel_.router().encode(event, packets[to], to);
      return true;
    });
  }

  Typed& kernel_;
  std::map<LpId, WorkerId> moves_;
};

}  // namespace warpkit::detail
