// Starts a simulation from a snapshot. Every rank reads all of it and keeps what is its own; but of
// one in parts it reads only its own part, if every rank has the LPs that it had.
#pragma once

#include <optional>
#include <string>
#include <utility>

#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/kernel/pending.hpp>
#include <warpkit/runtime/session.hpp>
#include <warpkit/snapshot/file.hpp>
#include <warpkit/snapshot/parts.hpp>
#include <warpkit/snapshot/schema.hpp>

namespace warpkit::detail::snapshot {

class Loader {
 public:
  Loader(Engine& engine, std::string path, std::span<const TypeForm> forms,
         std::span<const Read> readers)
      : engine_(engine), path_(std::move(path)), forms_(forms), readers_(readers) {}

  /// Collective. A file that is refused as a whole leaves the simulation as it was.
  [[gnu::cold]] void load() {
    engine_.session().attempt([&] { naming_the_file([&] { open(); }); });
    engine_.session().require_agreement("the snapshot",
                                        text("checksum ", crc32(header_.encode().view())));
    engine_.build(false);
    own_part_only_ = !engine_.session().any(!own_part_ || own_part_->lps != LpSetHash::of(engine_));
    engine_.session().together([&] { naming_the_file([&] { read_all(); }); });
    engine_.resume({header_.frontier, Key::at(header_.latest), header_.injected}, header_.totals,
                   header_.wall_seconds);
    // A rank's own output can be continued only if it is known how far it went.
    if (engine_.layout().rank != 0) {
      header_.outputs =
          own_part_ ? own_part_->outputs : Vector<Extent>(header_.outputs.size(), Extent{never, 0});
    }
    engine_.outputs().resume(header_.outputs);
  }

 private:
  void naming_the_file(FunctionRef<void()> action) const {
    try {
      action();
    } catch (...) {
      throw_error("cannot resume from ", path_, ": ", current_cause());
    }
  }

  static void require(bool sound, const char* fault) {
    if (!sound) throw_error("it is corrupt: ", fault, ".");
  }

  [[nodiscard]] bool is_time(Stamp stamp) const {
    return stamp < never && engine_.spec().table.scale.value(stamp) < end_of_time<double>;
  }

  /// Returns the content of its header.
  ByteReader open_file(const std::string& path) {
    file_.reset(new FileReader(path));
    const auto [kind, content] = file_->next();
    require(kind == Block::header, "it does not start with a header");
    return content;
  }

  [[gnu::cold]] void open() {
    const ByteReader content = open_file(path_);
    header_ = Header::decode(content, file_->format());
    Schema(engine_.spec(), forms_).admit(header_);
    require(is_time(header_.frontier.time) && is_time(header_.latest), "its time is not valid");
    block_ = file_->next();
    if (block_.first != Block::parts) return;
    parts_ = PartList::decode(block_.second);
    const Layout& layout = engine_.layout();
    // Between them the ranks check every part, before anything is built.
    for (std::uint64_t part = layout.rank; part < parts_->count; part += layout.ranks) {
      PartHeader found = open_part(static_cast<std::uint32_t>(part));
      if (parts_->count == layout.ranks) own_part_ = std::move(found);
    }
  }

  [[gnu::cold]] PartHeader open_part(std::uint32_t number) {
    const std::string path = parts_->file(path_, number);
    try {
      PartHeader header = PartHeader::decode(open_file(path));
      require(header.token == parts_->token && header.number == number, "it is another part");
      block_ = file_->next();
      return header;
    } catch (...) {
      throw_error("its part ", path, ": ", current_cause());
    }
  }

  [[gnu::cold]] void read_all() {
    if (!own_part_only_) seen_.resize(engine_.spec().count());
    if (!parts_ || own_part_only_) {
      read_items();
    } else {
      for (std::uint32_t part = 0; part < parts_->count; ++part) {
        open_part(part);
        read_items();
      }
    }
    require(own_part_only_ ? read_ == own_part_->lps : read_.count == seen_.size(),
            "LPs are missing");
  }

  [[gnu::cold]] void read_items() {
    for (; block_.first != Block::end; block_ = file_->next()) {
      require(block_.first == Block::items, "a block is of an unknown kind");
      for (ByteReader& in = block_.second; !in.empty();) {
        const auto item = get<Item>(in);
        const auto id = get<LpId>(in);
        ByteReader content(in.take(get<std::uint64_t>(in)));
        require(id < engine_.spec().count(), "it names an LP that does not exist");
        if (item == Item::lp) read_.add(id);
        if (item == Item::lp && !own_part_only_) {
          require(!seen_[id], "an LP appears twice");
          seen_[id] = true;
        }
        Kernel* kernel = engine_.kernel_of(id);
        if (kernel == nullptr && own_part_only_) {
          // A stop stays behind when its LP moves.
          require(item == Item::stop, "a part holds another's LP");
          kernel = engine_.kernels()[0].get();
        }
        if (kernel != nullptr) read_item(*kernel, item, id, content);
      }
    }
  }

  void read_item(Kernel& kernel, Item item, LpId id, ByteReader& in) {
    if (item == Item::lp) {
      read_lp(kernel, id, in);
    } else {
      const auto key = get<Key>(in);
      require(is_time(key.time) && !(key < header_.frontier) && key.depth() < deepest &&
                  (key.sender() == host || key.sender() < engine_.spec().count()),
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

  void read_lp(Kernel& kernel, LpId id, ByteReader& in) const {
    const LpView lp = kernel.lp(id);
    *lp.random = get<Random>(in);
    *lp.sends = get<std::uint64_t>(in);
    if (lp.clock != nullptr)
      require(is_time(*lp.clock = get<Stamp>(in)), "an LP's clock is not valid");
    const std::size_t type = kernel.environment().type_of(id);
    read_value(kernel, {{}, id, 0}, in, engine_.spec().table.lps[type], type);
  }

  void read_event(Kernel& kernel, const EventHeader& event, ByteReader& in) const {
    const ModelTable& table = engine_.spec().table;
    if (event.kind() == cancel_tag) return readers_.back()(kernel, event, in, {});
    const std::size_t kind = event.kind() - 1U;
    require(kind < table.events.size(), "an event is of an unknown type");
    require(table.events[kind].lp_type == kernel.environment().type_of(event.target),
            "an event does not suit its LP");
    read_value(kernel, event, in, table.events[kind], table.lps.size() + kind);
  }

  void read_value(Kernel& kernel, const EventHeader& item, ByteReader& in, const TypeInfo& type,
                  std::size_t index) const {
    const Form& saved = header_.forms[index];
    read_whole(type, forms_[index], saved, in, [&] { readers_[index](kernel, item, in, saved); });
  }

  Engine& engine_;
  std::string path_;
  std::span<const TypeForm> forms_;
  std::span<const Read> readers_;
  UniquePtr<FileReader> file_;
  std::pair<Block, ByteReader> block_{Block::end, ByteReader({})};  ///< the next to be read
  Header header_;
  std::optional<PartList> parts_;
  std::optional<PartHeader> own_part_;  ///< if there is one for each rank
  bool own_part_only_ = false;
  Vector<bool> seen_;  ///< by id
  LpSetHash read_;
};

}  // namespace warpkit::detail::snapshot
