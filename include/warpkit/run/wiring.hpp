// A model's links, and what follows from them: a first placement, and the lookahead of each.
#pragma once

#include <algorithm>
#include <functional>
#include <limits>
#include <span>
#include <utility>
#include <vector>

#include <warpkit/placement/clustering.hpp>
#include <warpkit/run/session.hpp>

namespace warpkit::detail {

/// In ticks. Without a link between workers, `between` is the longest.
struct LinkDelays {
  double shortest = 0;
  double between = 0;
  double longest = 0;
};

/// What a process asks of the links. A program that declares none compiles no more than this.
class Wiring : public LinkTable {
 public:
  [[nodiscard]] virtual Placement place(std::span<const Range> ranges, std::uint32_t workers) = 0;

  /// Collective. Takes in the links of the LPs that the atlas gives to this process.
  virtual LinkDelays tabulate(Session& session, const Atlas& atlas) = 0;
};

template <class Ticks>
class DeclaredWiring final : public Wiring {
 public:
  /// Adds the links of the LP with this index in its group.
  using Declaration = std::function<void(LpId, std::vector<LinkEnd>&)>;

  void declare(LpId first, LpId size, Declaration links) {
    groups_.push_back({first, size, std::move(links)});
  }

  [[nodiscard]] Placement place(std::span<const Range> ranges, std::uint32_t workers) override {
    count_ = ranges.back().first + ranges.back().size;
    std::vector<LinkEnd> links;
    const auto links_of = [&](LpId id) { return read(id, links); };
    return [owners = Clustering(ranges, links_of, scale_, workers).owners()](
               LpId id, std::uint32_t /*workers*/) { return owners[id]; };
  }

  LinkDelays tabulate(Session& session, const Atlas& atlas) override {
    count_ = atlas.count;
    Extremes found;
    session.attempt([&] { found = fill(session.layout(), atlas); });
    Bytes mine;
    put(mine, found);
    for (const Bytes& bytes : session.network().exchange(mine)) {
      ByteReader in(bytes.view());
      const auto other = get<Extremes>(in);
      found = {std::min(found.shortest, other.shortest), std::min(found.between, other.between),
               std::max(found.longest, other.longest)};
    }
    // Beyond this a double might round a whole count up.
    const auto span = [&](Stamp delay) {
      const double ticks = scale_.value(std::min(delay, found.longest));
      return scale_.integral() ? std::min(ticks, 0x1p53) : ticks;
    };
    return {span(found.shortest), span(found.between), span(found.longest)};
  }

 private:
  struct Declared {
    LpId first;
    LpId size;
    Declaration links;
  };

  struct Extremes {
    Stamp shortest = never;
    Stamp between = never;
    Stamp longest = 0;
  };

  /// An LP's links to others, by target. Of several to one target, the fastest counts.
  std::span<const LinkEnd> read(LpId id, std::vector<LinkEnd>& links) const {
    links.clear();
    try {
      for (const Declared& group : groups_) {
        if (id - group.first < group.size) group.links(id - group.first, links);
      }
    } catch (...) {
      std::throw_with_nested(Error(text("the links of LP ", id, ": ", current_cause())));
    }
    std::erase_if(links, [&](const LinkEnd& link) { return link.to == id; });
    std::sort(links.begin(), links.end(), [](const LinkEnd& a, const LinkEnd& b) {
      return std::pair(a.to, a.delay) < std::pair(b.to, b.delay);
    });
    if (!links.empty() && links.back().to >= count_) {
      throw Error(text("LP ", id, " has a link to LP ", links.back().to, ", but ids end at ",
                       count_ - 1, "."));
    }
    const auto same = [](const LinkEnd& a, const LinkEnd& b) { return a.to == b.to; };
    return {links.begin(), std::unique(links.begin(), links.end(), same)};
  }

  Extremes fill(const Layout& layout, const Atlas& atlas) {
    starts_.assign(1, 0);
    targets_.clear();
    delays_.clear();
    Extremes found;
    std::vector<LinkEnd> links;
    for (LpId id = 0; id < count_; ++id) {
      const WorkerId owner = atlas.owner(id);
      for (const LinkEnd& link : layout.is_local(owner) ? read(id, links) : std::span<LinkEnd>()) {
        targets_.push_back(link.to);
        delays_.push_back(link.delay);
        found.shortest = std::min(found.shortest, link.delay);
        found.longest = std::max(found.longest, link.delay);
        if (atlas.owner(link.to) != owner) found.between = std::min(found.between, link.delay);
      }
      if (targets_.size() > std::numeric_limits<std::uint32_t>::max())
        throw Error("a process can hold 4,294,967,295 links at most: use more ranks.");
      starts_.push_back(static_cast<std::uint32_t>(targets_.size()));
    }
    return found;
  }

  [[nodiscard]] Stamp ask(LpId from, LpId to) const override {
    std::vector<LinkEnd> links;
    for (const LinkEnd& link : read(from, links)) {
      if (link.to == to) return link.delay;
    }
    return never;
  }

  static constexpr TimeScale scale_{std::integral<Ticks>};

  LpId count_ = 0;
  std::vector<Declared> groups_;
};

}  // namespace warpkit::detail
