// A model's links, and what follows from them: a first placement, and the lookahead of each.
#pragma once

#include <algorithm>
#include <functional>
#include <limits>
#include <map>
#include <span>
#include <utility>

#include <warpkit/engine/host.hpp>
#include <warpkit/placement/clustering.hpp>
#include <warpkit/random/random.hpp>
#include <warpkit/runtime/session.hpp>

namespace warpkit::detail {

/// In ticks. Without a link between workers, `between` is the longest.
struct LinkDelays {
  double shortest = 0;
  double between = 0;
  double longest = 0;

  void merge(const LinkDelays& other) {
    shortest = std::min(shortest, other.shortest);
    between = std::min(between, other.between);
    longest = std::max(longest, other.longest);
  }
};

/// What a process asks of the links. A program that declares none compiles no more than this.
class Wiring : public LinkTable {
 public:
  [[nodiscard]] virtual Placement place(std::span<const Range> ranges, std::uint32_t workers) = 0;

  /// Collective. Takes in the links of the LPs that the partition gives to this process: once, and
  /// again if any may have `crossed` to another.
  virtual LinkDelays tabulate(Session& session, const PartitionMap& partition, bool crossed) = 0;
};

template <class = void>
class DeclaredWiring final : public Wiring {
 public:
  /// Adds the links of the LP with this index in its group.
  using Declaration = std::function<void(LpId, Vector<LinkEnd>&)>;

  explicit DeclaredWiring(TimeScale scale) : scale_(scale) {}

  void declare(LpId first, LpId size, Declaration links) {
    groups_.push_back({first, size, std::move(links)});
  }

  [[nodiscard]] Placement place(std::span<const Range> ranges, std::uint32_t workers) override {
    count_ = ranges.back().first + ranges.back().size;
    Vector<LinkEnd> links;
    const auto links_of = [&](LpId id) { return read(id, links); };
    return [owners = Clustering(ranges, links_of, scale_, workers).owners()](
               LpId id, std::uint32_t /*workers*/) { return owners[id]; };
  }

  LinkDelays tabulate(Session& session, const PartitionMap& partition, bool crossed) override {
    count_ = partition.count;
    if (!is_filled_ || crossed) session.attempt([&] { fill(session.layout(), partition); });
    is_filled_ = true;
    const LinkDelays all = session.combine(extremes(session.layout(), partition));
    // Beyond this a double might round a whole count up.
    const double longest = scale_.integral() ? std::min(all.longest, 0x1p53) : all.longest;
    return {std::min(all.shortest, longest), std::min(all.between, longest), longest};
  }

 private:
  struct Declared {
    LpId first;
    LpId size;
    Declaration links;
  };

  /// An LP's links to others, by target. Of several to one target, the fastest counts.
  std::span<const LinkEnd> read(LpId id, Vector<LinkEnd>& links) const {
    links.clear();
    try {
      for (const Declared& group : groups_) {
        if (id - group.first < group.size) group.links(id - group.first, links);
      }
    } catch (...) {
      std::throw_with_nested(Error(text("the links of LP ", id, ": ", current_cause())));
    }
    links.erase_if([&](const LinkEnd& link) { return link.to == id; });
    std::sort(links.begin(), links.end(), [](const LinkEnd& a, const LinkEnd& b) {
      return std::pair(a.to, a.delay) < std::pair(b.to, b.delay);
    });
    if (!links.empty() && links.back().to >= count_) {
      throw_error("LP ", id, " has a link to LP ", links.back().to, ", but ids end at ", count_ - 1,
                  ".");
    }
    const auto same = [](const LinkEnd& a, const LinkEnd& b) { return a.to == b.to; };
    return {links.begin(), std::unique(links.begin(), links.end(), same)};
  }

  void fill(const Layout& layout, const PartitionMap& partition) {
    rows_ = SparseTable<Row>(count_);
    slots_ = {Slot{}};
    delays_ = {never};
    std::map<Stamp, std::uint32_t> indices;
    Vector<LinkEnd> buffer;
    partition.for_each_of(layout.first(), layout.local(), [&](LpId id) {
      const std::span<const LinkEnd> links = read(id, buffer);
      if (links.empty()) return;
      const Row& row = rows_[id] = add_row(links);
      for (const LinkEnd& link : links) {
        const auto [entry, is_new] = indices.emplace(link.delay, delays_.size());
        if (is_new) delays_.push_back(link.delay);
        slot_for(row, link.to) = {link.to, entry->second};
      }
    });
  }

  /// Of a few multipliers, the one that sends the fewest links to a slot that is taken.
  Row add_row(std::span<const LinkEnd> links) {
    if (slots_.size() + 2 * links.size() > std::numeric_limits<std::uint32_t>::max())
      throw_error("a process can hold 2,147,483,647 links at most: use more ranks.");
    Row row{static_cast<std::uint32_t>(slots_.size()),
            static_cast<std::uint32_t>(2 * links.size())};
    slots_.resize(slots_.size() + row.size);
    Row best = row;
    std::size_t fewest = links.size();
    Random random;
    for (std::uint32_t turn = 1; turn <= 32 && fewest > 0; ++turn) {
      row.multiplier = turn == 1 ? 0x9e3779b9 : static_cast<std::uint32_t>(random()) | 1U;
      std::size_t clashes = 0;
      for (const LinkEnd& link : links)
        clashes +=
            std::exchange(slots_[row.first + row.place(link.to)].delay, turn) == turn ? 1U : 0U;
      if (clashes < fewest) best = row;
      fewest = std::min(fewest, clashes);
    }
    std::fill(slots_.begin() + row.first, slots_.end(), Slot{});
    return best;
  }

  /// Of this process's links. The least of no delays is infinite.
  [[nodiscard]] LinkDelays extremes(const Layout& layout, const PartitionMap& partition) const {
    constexpr double none = std::numeric_limits<double>::infinity();
    LinkDelays found{none, none, 0};
    partition.for_each_of(layout.first(), layout.local(), [&](LpId id) {
      for (const Slot& slot : std::span(slots_).subspan(rows_[id].first, rows_[id].size)) {
        if (slot.to == host) continue;
        const double least = scale_.value(delays_[slot.delay]);
        found.merge({least, partition.owner(slot.to) != partition.owner(id) ? least : none, least});
      }
    });
    return found;
  }

  [[nodiscard]] Stamp search(LpId from, LpId to) const override {
    const Row& row = rows_[from];
    if (row.size == 0) {  // it may have moved here since the table was made
      Vector<LinkEnd> buffer;
      for (const LinkEnd& link : read(from, buffer)) {
        if (link.to == to) return link.delay;
      }
      return never;
    }
    return delays_[slot_for(row, to).delay];
  }

  /// The slot of the link to `to`, or the free one where it would go.
  [[nodiscard]] Slot& slot_for(const Row& row, LpId to) const {
    for (std::uint32_t at = row.place(to);; at = at + 1 < row.size ? at + 1 : 0) {
      Slot& slot = slots_[row.first + at];
      if (slot.to == to || slot.to == host) return slot;
    }
  }

  TimeScale scale_;
  LpId count_ = 0;
  bool is_filled_ = false;
  Vector<Declared> groups_;
};

template <class Deferred>
void declare_links(Engine& engine, LpId first, LpId size,
                   std::function<void(LpId, Vector<LinkEnd>&)>&& declare) {
  ModelSpec& spec = engine.spec_to_change("link");
  if (!spec.links) spec.links.reset(new DeclaredWiring<Deferred>(spec.table.scale));
  static_cast<DeclaredWiring<Deferred>&>(*spec.links).declare(first, size, std::move(declare));
}

}  // namespace warpkit::detail
