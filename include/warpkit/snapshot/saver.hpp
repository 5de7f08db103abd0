// Writes a simulation's committed state, a block at a time, so that no rank holds the whole model.
// The ranks either stream their blocks to rank 0, or each writes a part of its own.
#pragma once

#include <exception>
#include <optional>
#include <random>
#include <string>

#include <warpkit/engine/engine.hpp>
#include <warpkit/snapshot/contents.hpp>
#include <warpkit/snapshot/file.hpp>
#include <warpkit/snapshot/parts.hpp>
#include <warpkit/snapshot/schema.hpp>
#include <warpkit/snapshot/values.hpp>

namespace warpkit::detail::snapshot {

template <class Engine>
class Saver {
  using Kernel = typename Engine::Kernel;

 public:
  Saver(Engine& engine, std::string path) : engine_(&engine), path_(std::move(path)) {}

  /// Collective.
  [[gnu::cold]] void save(bool in_parts) {
    Engine& engine = *engine_;
    const Layout& layout = engine.layout();
    Bytes replaced;
    engine.session.attempt([&] {
      engine.outputs.sync();
      if (layout.rank != 0) return;
      file_.emplace(path_).add(Block::header, header().encode().view());
      token_ = draw_token();
      if (const auto parts = PartList::at(path_)) replaced = parts->encode();
    });
    try {
      in_parts ? write_parts() : stream_blocks();
    } catch (...) {
      part_.reset();
      if (parts_) parts_->remove(path_, layout.rank, layout.ranks);
      throw;
    }
    engine.session.attempt([&] {
      if (file_) file_->commit();
    });
    replaced = engine.session.network().broadcast(std::move(replaced));
    if (!replaced.empty())
      PartList::decode(ByteReader(replaced.view())).remove(path_, layout.rank, layout.ranks);
  }

 private:
  [[nodiscard]] std::vector<Extent> extents() const {
    std::vector<Extent> all(engine_->outputs.size());
    for (std::uint32_t i = 0; i < all.size(); ++i) all[i] = engine_->outputs.extent(i);
    return all;
  }

  [[nodiscard]] Header header() const {
    Header header;
    Schema(engine_->spec).describe(header);
    header.frontier = engine_->frontier;
    header.latest = engine_->latest.time;
    header.injected = engine_->injected;
    header.wall_seconds = engine_->summary.wall_seconds;
    header.totals = static_cast<const Counters&>(engine_->summary);
    header.outputs = extents();
    return header;
  }

  static std::int64_t draw_token() {
    std::random_device device;
    return std::uniform_int_distribution<std::int64_t>()(device);
  }

  void write_parts() {
    Engine& engine = *engine_;
    const auto token = static_cast<std::uint64_t>(engine.session.network().greatest({token_})[0]);
    engine.session.attempt([&] {
      parts_ = PartList::beside(path_, token, engine.layout().ranks);
      parts_->make_folder(path_);
      const PartHeader mine{token, engine.layout().rank, Roster::of(engine), extents()};
      part_.emplace(parts_->file(path_, mine.number), false)
          .add(Block::header, mine.encode().view());
      for (const auto& kernel : engine.kernels) add_kernel(*kernel);
      if (!block_.empty()) pass_on();
      part_->commit();
      if (file_) file_->add(Block::parts, parts_->encode().view());
    });
  }

  void stream_blocks() {
    // Rank 0 takes a block from every rank at once.
    block_bytes_ =
        std::clamp<std::size_t>((1U << 26U) / engine_->layout().ranks, 4096, block_bytes_);
    // A rank that fails goes on passing blocks, so that no other waits for it.
    guard([&] {
      for (const auto& kernel : engine_->kernels) add_kernel(*kernel);
    });
    while (pass_on()) {
    }
    engine_->session.attempt([&] {
      if (failure_) std::rethrow_exception(failure_);
    });
  }

  void guard(const auto& action) {
    try {
      if (!failure_) action();
    } catch (...) {
      failure_ = std::current_exception();
    }
  }

  /// Passes this rank's block on. A rank that has more to come always has a block, so this returns
  /// false on all ranks at once, when none has.
  bool pass_on() {
    if (part_) {
      part_->add(Block::items, block_.view());
    } else {
      if (!engine_->session.any(!block_.empty())) return false;
      try {
        block_ = engine_->session.concatenate(std::move(block_));
      } catch (...) {  // on every rank
        failure_ = std::current_exception();
      }
      if (file_) guard([&] { file_->add(Block::items, block_.view()); });
    }
    block_.clear();
    return true;
  }

  void add(Item item, LpId id, const auto& write) {
    content_.clear();
    write(content_);
    put(block_, item);
    put(block_, id);
    put<std::uint64_t>(block_, content_.size());
    block_.append(content_.view());
    if (block_.size() >= block_bytes_) pass_on();
  }

  void add_kernel(Kernel& kernel) {
    engine_->for_each_own_lp(kernel, [&]<class Lp>(Type<Lp>, std::size_t /*range*/, LpId id) {
      const auto& record = kernel.lp_table.template record<Lp>(id);
      add(Item::lp, id, [&](Bytes& out) {
        put(out, record.core.random);
        put(out, record.core.sends);
        if constexpr (Elapses<Lp>) put(out, record.core.clock);
        write_value(out, record.state);
      });
    });
    kernel.pending.sweep();
    purge_timers(kernel);
    kernel.pending.for_each([&](const typename Kernel::Event& event) {
      add(Item::event, event.target, [&](Bytes& out) {
        put(out, event.key);
        Kernel::Model::with_kind(event.kind(), [&]<class Lp, class E>(Kind<Lp, E>) {
          if constexpr (!std::is_empty_v<E>)
            write_value(out, kernel.payloads.template get<E>(event));
        });
      });
    });
    for (const Halt& halt : kernel.halts.all())
      add(Item::stop, halt.cause.target, [&](Bytes& out) { put(out, halt.at); });
  }

  Engine* engine_;
  std::string path_;
  std::optional<FileWriter> file_;  ///< on rank 0
  std::int64_t token_ = 0;          ///< likewise
  std::optional<PartList> parts_;
  std::optional<FileWriter> part_;
  std::size_t block_bytes_ = std::size_t{1} << 18U;
  std::exception_ptr failure_;
  Bytes block_;
  Bytes content_;
};

}  // namespace warpkit::detail::snapshot
