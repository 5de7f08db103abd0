// A first placement from a model's links. LPs that fast links join are kept together, as far as the
// load stays even, so that the lookahead between workers is long. The links are read again for each
// pass and never held.
#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <span>
#include <utility>

#include <warpkit/base/function_ref.hpp>
#include <warpkit/model/links.hpp>
#include <warpkit/placement/partition_map.hpp>

namespace warpkit::detail {

class Clustering {
 public:
  /// What it returns lasts until it is called again.
  using LinksOf = FunctionRef<std::span<const LinkEnd>(LpId)>;

  Clustering(std::span<const Range> ranges, LinksOf links_of, TimeScale scale,
             std::uint32_t workers)
      : ranges_(ranges),
        links_of_(links_of),
        workers_(workers),
        weights_(ranges.back().first + ranges.back().size, 1),
        levels_(std::size_t{1} << 14U, never) {
    for_each_link([&](LpId from, const LinkEnd& link) {
      ++weights_[from];
      // Delays that share the 14 bits after the sign lie within an eighth of each other.
      Stamp& least = levels_[to_stamp(scale.value(link.delay)) >> 49U];
      least = std::min(least, link.delay);
    });
    levels_.erase_if([](Stamp delay) { return delay == never; });
    total_ = std::accumulate(weights_.begin(), weights_.end(), 0.0);
  }

  /// By id. The longest lookahead wins, and then the fewest links cut.
  [[nodiscard]] Vector<WorkerId> owners() const {
    Cut best = rate(block_owners(ranges_, workers_));
    const Vector<LpId> by_id = ids();
    const Vector<LpId> by_links = breadth_first();
    for (std::size_t low = 0, high = levels_.size(); low < high;) {
      const std::size_t level = (low + high) / 2;
      const Vector<LpId> roots = join_below(levels_[level]);
      bool is_even = false;
      for (const auto* order : {&by_id, &by_links}) {
        Vector<WorkerId> dealt = deal(roots, *order);
        if (dealt.empty()) continue;
        is_even = true;
        Cut cut = rate(std::move(dealt));
        // Blocks give every worker its share of each type, so a few links do not outweigh them.
        if (cut.lookahead > best.lookahead ||
            (cut.lookahead == best.lookahead && cut.links < best.links - best.links / 8))
          best = std::move(cut);
      }
      (is_even ? low : high) = is_even ? level + 1 : level;
    }
    return std::move(best.owners);
  }

 private:
  struct Cut {
    Vector<WorkerId> owners;
    Stamp lookahead = never;
    std::uint64_t links = 0;
  };

  [[nodiscard]] LpId count() const { return static_cast<LpId>(weights_.size()); }

  void for_each_link(FunctionRef<void(LpId, const LinkEnd&)> visit) const {
    for (LpId from = 0; from < count(); ++from) {
      for (const LinkEnd& link : links_of_(from)) visit(from, link);
    }
  }

  [[nodiscard]] Cut rate(Vector<WorkerId> owners) const {
    Cut cut{std::move(owners)};
    for_each_link([&](LpId from, const LinkEnd& link) {
      if (cut.owners[from] == cut.owners[link.to]) return;
      cut.lookahead = std::min(cut.lookahead, link.delay);
      ++cut.links;
    });
    return cut;
  }

  [[nodiscard]] Vector<LpId> ids() const {
    return {count(), [](std::size_t id) { return static_cast<LpId>(id); }};
  }

  [[nodiscard]] Vector<LpId> breadth_first() const {
    Vector<LpId> order;
    Vector<bool> seen(count());
    const auto reach = [&](LpId id) {
      if (!seen[id]) order.push_back(id);
      seen[id] = true;
    };
    std::size_t next = 0;
    for (LpId start = 0; start < count(); ++start) {
      for (reach(start); next < order.size(); ++next) {
        for (const LinkEnd& link : links_of_(order[next])) reach(link.to);
      }
    }
    return order;
  }

  /// By id, the lowest id that links faster than `delay` lead to.
  [[nodiscard]] Vector<LpId> join_below(Stamp delay) const {
    Vector<LpId> roots = ids();
    const auto root_of = [&](LpId id) {
      while (roots[id] != id) id = roots[id] = roots[roots[id]];
      return id;
    };
    for_each_link([&](LpId from, const LinkEnd& link) {
      if (link.delay >= delay) return;
      const LpId a = root_of(from);
      const LpId b = root_of(link.to);
      roots[std::max(a, b)] = std::min(a, b);
    });
    for (LpId id = 0; id < count(); ++id) roots[id] = root_of(id);
    return roots;
  }

  /// Fills one worker after another with whole clusters. Empty if one gets a tenth too much.
  [[nodiscard]] Vector<WorkerId> deal(const Vector<LpId>& roots, const Vector<LpId>& order) const {
    Vector<double> weights(count());
    for (LpId id = 0; id < count(); ++id) weights[roots[id]] += weights_[id];
    Vector<WorkerId> owners(count(), workers_);
    Vector<double> loads(workers_);
    double dealt = 0;
    for (const LpId id : order) {
      WorkerId& owner = owners[roots[id]];
      if (const double weight = weights[roots[id]]; owner == workers_) {
        owner = static_cast<WorkerId>((dealt + weight / 2) * workers_ / total_);
        dealt += weight;
        if ((loads[owner] += weight) > 1.1 * total_ / workers_) return {};
      }
      owners[id] = owner;
    }
    return owners;
  }

  std::span<const Range> ranges_;
  LinksOf links_of_;
  std::uint32_t workers_;
  Vector<std::uint32_t> weights_;  ///< by id: its links, and one more
  double total_ = 0;
  Vector<Stamp> levels_;  ///< the lookaheads worth trying, rising
};

}  // namespace warpkit::detail
