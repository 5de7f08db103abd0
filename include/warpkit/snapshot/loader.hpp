// Starts a simulation from a snapshot. Every rank reads the file through and keeps what is its own.
#pragma once

#include <bit>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <warpkit/run/engine.hpp>
#include <warpkit/snapshot/contents.hpp>
#include <warpkit/snapshot/file.hpp>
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
    engine.session.together([&] { naming_the_file([&] { read_items(); }); });
    engine.frontier = header_.frontier;
    engine.latest = Key::at(header_.latest);
    engine.injected = header_.injected;
    engine.earlier = header_.totals;
    engine.summary.wall_seconds = header_.wall_seconds;
    engine.total_up();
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
    Schema(engine_->blueprint).admit(header_);
    require(is_time(header_.frontier.time) && is_time(header_.latest), "its time is not valid");
  }

  [[gnu::cold]] void read_items() {
    std::vector<bool> seen(engine_->names.lps);
    std::size_t lps = 0;
    for (auto block = file_->next(); block.first != Block::end; block = file_->next()) {
      require(block.first == Block::items, "a block is of an unknown kind");
      for (ByteReader& in = block.second; !in.empty();) {
        const auto item = get<Item>(in);
        const auto id = get<LpId>(in);
        ByteReader content(in.take(get<std::uint64_t>(in)));
        require(id < seen.size(), "it names an LP that does not exist");
        if (item == Item::lp) {
          require(!seen[id], "an LP appears twice");
          seen[id] = true;
          ++lps;
        }
        if (Kernel* kernel = engine_->kernel_of(id)) read_item(*kernel, item, id, content);
      }
    }
    require(lps == seen.size(), "LPs are missing");
  }

  void read_item(Kernel& kernel, Item item, LpId id, ByteReader& in) {
    if (item == Item::lp) {
      kernel.residents.with_record(
          id, [&]<class P>(P& record) { read_lp<typename P::Lp>(record, in); });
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
      require(kernel.residents.world().type_of(header.target) == Model::template index<Lp>,
              "an event does not suit its LP");
      kernel.payloads.construct(event, read_payload<Lp, E>(in));
    });
    require(has_payload || header.kind() == cancel_tag, "an event is of an unknown type");
    kernel.pending.add(event);
  }

  Engine* engine_;
  std::string path_;
  std::optional<FileReader> file_;
  Header header_;
};

}  // namespace warpkit::detail::snapshot
