// Moves LPs between workers during a run. An LP is rolled back to GVT, so it leaves no history; it
// takes its pending events and tombstones along, in a packet that GVT counts like any other.
//
// Every worker is told of the move. Until the news arrives, events go to the old owner, which
// passes them on; and if they beat the LP to its new owner, they go back and forth until it is
// there.
#pragma once

#include <algorithm>
#include <map>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <warpkit/worker/rollback.hpp>

namespace warpkit::detail {

/// One line of the news that opens a migration packet.
struct Move {
  LpId id;
  Place place;
};

/// A worker's LPs as its balance policy sees them. balance/policy.hpp describes the members.
template <class Site>
class Mover {
 public:
  explicit Mover(Site& site) : site_(&site) {}

  void for_each_lp(const auto& visit) {
    site_->for_each_population([&](auto& population) {
      for (auto& record : population.records) {
        Stamp latest = site_->gvt;
        if constexpr (Site::Config::speculates) latest = record.past.last_time;
        if (record.identity.id != host) visit(record.identity.id, record.load, latest);
      }
    });
  }

  void move(LpId id, WorkerId to) {
    if (id >= site_->environment.count || !site_->is_local(id) ||
        to >= site_->setting.layout.workers) {
      throw Error(text(Site::Config::Balance::name, " moved LP ", id, " to worker ", to,
                       ", but the LP is not this worker's, or there is no such worker."));
    }
    if (to != site_->setting.worker) moves_[id] = to;
  }

  void tell(WorkerId to, Bytes bytes) {
    if (to != site_->setting.worker)
      return site_->outbox.letter(to, Topic::balance).bytes.swap(bytes);
    ByteReader in(bytes.view());
    WARPKIT_DETAIL_HOOK(site_->balancer.heard(to, in));
  }

  /// Carries the moves out. Only just after a GVT result may a worker roll itself back.
  [[gnu::cold]] void dispatch(const Key& gvt) {
    if (moves_.empty()) return;
    Site& site = *site_;
    std::vector<Move> news;
    for (const auto& [id, to] : moves_) {
      site.with_lp(id, [&, id = id, to = to](auto& population, auto& record) {
        if constexpr (Site::Config::speculates) roll_back(site, population, record, gvt, nullptr);
        news.push_back({id, {to, ++record.identity.moves}});
      });
    }
    resolve_antis(site);

    std::vector<Packet> packets(site.setting.layout.workers);
    for (Packet& packet : packets) {
      put(packet.bytes, site.epoch);
      put(packet.bytes, news.size());
      packet.bytes.append(std::as_bytes(std::span(news)));
    }
    for (const Move& move : news) pack_lp(move, packets[move.place.owner]);
    pack_events(packets);
    for (WorkerId to = 0; to < packets.size(); ++to) {
      if (to == site.setting.worker) continue;
      Packet& letter = site.outbox.letter(to, Topic::migration);
      letter.envelope.earliest = packets[to].envelope.earliest;
      letter.bytes.swap(packets[to].bytes);
      letter.parcels.swap(packets[to].parcels);
    }
    site.counters.migrations += news.size();
  }

  /// Takes in the news and the LPs of a migration packet, and leaves `in` at its events.
  [[gnu::cold]] static void welcome(Site& site, PacketReader& in) {
    // The LPs' sends from now on must not share an identity with those that were just cancelled.
    site.epoch = (std::max(site.epoch, get<std::uint32_t>(in.bytes)) + 1) & ~anti_bit;
    std::vector<Move> news(get<std::size_t>(in.bytes));
    for (Move& move : news) move = get<Move>(in.bytes);
    for (const Move& move : news) {
      if (move.place.owner == site.setting.worker) {
        Site::Model::with_type(site.environment.type_of(move.id),
                               [&]<class Lp>(Type<Lp>) { unpack_lp<Lp>(site, move, in); });
      } else {
        site.directory.heard(move.id, move.place);
      }
    }
  }

 private:
  void pack_lp(const Move& move, Packet& packet) {
    site_->with_lp(move.id, [&](auto& population, auto& record) {
      put(packet.bytes, record.core);
      put(packet.bytes, record.mark);
      hand_over(std::move(record.state), packet, site_->setting.layout.is_local(move.place.owner));
      WARPKIT_DETAIL_HOOK(population.history.keeper.forget(record.extra));
      record.extra = {};
      record.identity.id = host;
      population.free_slots.push_back(site_->directory.slot(move.id));
    });
    site_->directory.left(move.id, move.place);
  }

  template <class Lp>
  static void unpack_lp(Site& site, const Move& move, PacketReader& in) {
    auto& population = site.template population<Lp>();
    using Record = typename Site::template PopulationOf<Lp>::Record;
    const auto core = get<Core<Lp>>(in.bytes);
    const auto mark = get<decltype(Record::mark)>(in.bytes);
    Record record(core, [&] { return take_over<Lp>(in); });
    record.mark = mark;
    record.identity = {move.id, move.place.slot};
    if (population.free_slots.empty()) {
      site.directory.arrived(move.id, static_cast<std::uint32_t>(population.records.size()));
      population.records.push_back(std::move(record));
    } else {
      site.directory.arrived(move.id, population.free_slots.back());
      population.records[population.free_slots.back()] = std::move(record);
      population.free_slots.pop_back();
    }
  }

  void pack_events(std::vector<Packet>& packets) {
    Site& site = *site_;
    const auto take = [&](const typename Site::Event& event) {
      if (site.is_local(event.target)) return false;
      const WorkerId to = site.directory.owner(event.target);
      // A tombstone does not hold GVT back where it waits, and must not on its way.
      if (!is_anti(event))
        packets[to].envelope.earliest = std::min(packets[to].envelope.earliest, event.key);
      encode(site, event, packets[to], to);
      return true;
    };
    site.unpark();
    site.pending.remove_if(take);
    if constexpr (Site::Config::speculates) {
      site.tombstones.remove_if([&](const EventHeader& tombstone) {
        typename Site::Event anti{};
        static_cast<EventHeader&>(anti) = tombstone;
        return take(anti);
      });
    }
  }

  Site* site_;
  std::map<LpId, WorkerId> moves_;
};

}  // namespace warpkit::detail
