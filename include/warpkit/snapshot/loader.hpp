// Starts a simulation from a snapshot. Every rank reads all of it and keeps what is its own; but of
// one in parts it reads only its own part, if every rank has the LPs that it had.
#pragma once

#include <bit>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <warpkit/engine/engine.hpp>
#include <warpkit/snapshot/contents.hpp>
#include <warpkit/snapshot/file.hpp>
#include <warpkit/snapshot/parts.hpp>
#include <warpkit/snapshot/schema.hpp>
#include <warpkit/snapshot/values.hpp>

namespace warpkit::detail::snapshot {

template <class Engine>
class Loader {
  using Kernel = typename Engine::Kernel;
  using Model = typename Engine::Model;

 public:
  Loader(Engine& engine, std::string path) : engine_(&engine), path_(std::move(path)) {}

  /// Collective. A file that is refused as a whole leaves the simulation as it was.
  [[gnu::cold]] void load() {
    Engine& engine = *engine_;
    engine.session.attempt([&] { naming_the_file([&] { open(); }); });
    engine.session.require_agreement("the snapshot",
                                     text("checksum ", crc32(header_.encode().view())));
    engine.build(false);
    own_part_only_ = !engine.session.any(!own_part_ || own_part_->roster != Roster::of(engine));
    engine.session.together([&] { naming_the_file([&] { read_all(); }); });
    engine.frontier = header_.frontier;
    engine.latest = Key::at(header_.latest);
    engine.injected = header_.injected;
    engine.earlier = header_.totals;
    engine.summary.wall_seconds = header_.wall_seconds;
    engine.total_up();
    // A rank's own output can be continued only if it is known how far it went.
    if (engine.layout().rank != 0) {
      header_.outputs =
          own_part_ ? own_part_->outputs : std::vector(header_.outputs.size(), Extent{never, 0});
    }
    engine.outputs.resume(header_.outputs);
  }

 private:
  void naming_the_file(const auto& action) const {
    try {
      action();
    } catch (...) {
      throw Error(text("cannot resume from ", path_, ": ", current_cause()));
    }
  }

  static void require(bool sound, const char* fault) {
    if (!sound) throw Error(text("it is corrupt: ", fault, "."));
  }

  static bool is_time(Stamp stamp) {
    return stamp < never && Model::scale.value(stamp) < end_of_time<double>;
  }

  [[gnu::cold]] void open() {
    const auto [kind, content] = file_.emplace(path_).next();
    require(kind == Block::header, "it does not start with a header");
    header_ = Header::decode(content, file_->format());
    Schema(engine_->spec).admit(header_);
    require(is_time(header_.frontier.time) && is_time(header_.latest), "its time is not valid");
    block_ = file_->next();
    if (block_.first != Block::parts) return;
    parts_ = PartList::decode(block_.second);
    const Layout& layout = engine_->layout();
    // Between them the ranks check every part, before anything is built.
    for (std::uint64_t part = layout.rank; part < parts_->count; part += layout.ranks) {
      PartHeader found = open_part(static_cast<std::uint32_t>(part));
      if (parts_->count == layout.ranks) own_part_ = std::move(found);
    }
  }

  [[gnu::cold]] PartHeader open_part(std::uint32_t number) {
    const std::string path = parts_->file(path_, number);
    try {
      const auto [kind, content] = file_.emplace(path).next();
      require(kind == Block::header, "it does not start with a header");
      PartHeader header = PartHeader::decode(content);
      require(header.token == parts_->token && header.number == number, "it is another part");
      block_ = file_->next();
      return header;
    } catch (...) {
      throw Error(text("its part ", path, ": ", current_cause()));
    }
  }

  [[gnu::cold]] void read_all() {
    if (!own_part_only_) seen_.resize(engine_->names.lps);
    if (!parts_ || own_part_only_) {
      read_items();
    } else {
      for (std::uint32_t part = 0; part < parts_->count; ++part) {
        open_part(part);
        read_items();
      }
    }
    require(own_part_only_ ? read_ == own_part_->roster : read_.count == seen_.size(),
            "LPs are missing");
  }

  [[gnu::cold]] void read_items() {
    for (; block_.first != Block::end; block_ = file_->next()) {
      require(block_.first == Block::items, "a block is of an unknown kind");
      for (ByteReader& in = block_.second; !in.empty();) {
        const auto item = get<Item>(in);
        const auto id = get<LpId>(in);
        ByteReader content(in.take(get<std::uint64_t>(in)));
        require(id < engine_->names.lps, "it names an LP that does not exist");
        if (item == Item::lp) read_.add(id);
        if (item == Item::lp && !own_part_only_) {
          require(!seen_[id], "an LP appears twice");
          seen_[id] = true;
        }
        Kernel* kernel = engine_->kernel_of(id);
        if (kernel == nullptr && own_part_only_) {
          // A stop stays behind when its LP moves.
          require(item == Item::stop, "a part holds another's LP");
          kernel = engine_->kernels[0].get();
        }
        if (kernel != nullptr) read_item(*kernel, item, id, content);
      }
    }
  }

  void read_item(Kernel& kernel, Item item, LpId id, ByteReader& in) {
    if (item == Item::lp) {
      kernel.lp_table.with_record(id,
                                  [&]<class P>(P& record) { read_lp<typename P::Lp>(record, in); });
    } else {
      const auto key = get<Key>(in);
      require(is_time(key.time) && !(key < header_.frontier) && key.depth() < deepest &&
                  (key.sender() == host || key.sender() < engine_->names.lps),
              "an event's time or sender is not valid");
      if (item == Item::event) {
        read_event(kernel, {key, id, 0}, in);
      } else {
        require(item == Item::stop && tag_of(key) == halt_tag, "an item is of an unknown kind");
        kernel.halts.add({key, {Key::at(0), id, 0}});
      }
    }
    require(in.empty(), "an item is longer than its type reads");
  }

  template <class Lp>
  void read_lp(auto& record, ByteReader& in) const {
    record.core.random = get<Random>(in);
    record.core.sends = get<std::uint64_t>(in);
    if constexpr (Elapses<Lp>) {
      record.core.clock = get<Stamp>(in);
      require(is_time(record.core.clock), "an LP's clock is not valid");
    }
    record.state = read_value<Lp>(in, header_.forms[Schema<Model>::template lp_form<Lp>]);
  }

  template <class Lp, class E>
  E read_payload(ByteReader& in) const {
    const Form& form = header_.forms[Schema<Model>::template event_form<Lp, E>];
    return read_value<E, !std::is_empty_v<E>>(in, form);
  }

  void read_event(Kernel& kernel, const EventHeader& header, ByteReader& in) {
    typename Kernel::Event event{};
    static_cast<EventHeader&>(event) = header;
    const bool has_payload = Model::with_kind(header.kind(), [&]<class Lp, class E>(Kind<Lp, E>) {
      require(kernel.lp_table.world().type_of(header.target) == Model::template index<Lp>,
              "an event does not suit its LP");
      kernel.payloads.construct(event, read_payload<Lp, E>(in));
    });
    require(has_payload || header.kind() == cancel_tag, "an event is of an unknown type");
    kernel.pending.add(event);
  }

  Engine* engine_;
  std::string path_;
  std::optional<FileReader> file_;
  std::pair<Block, ByteReader> block_{Block::end, ByteReader({})};  ///< the next to be read
  Header header_;
  std::optional<PartList> parts_;
  std::optional<PartHeader> own_part_;  ///< if there is one for each rank
  bool own_part_only_ = false;
  std::vector<bool> seen_;  ///< by id
  Roster read_;
};

}  // namespace warpkit::detail::snapshot
