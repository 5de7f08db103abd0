// Writes a simulation's committed state, a block at a time, so that no rank holds the whole model.
// The ranks either stream their blocks to rank 0, or each writes a part of its own.
#pragma once

#include <exception>
#include <optional>
#include <random>

#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/kernel/pending.hpp>
#include <warpkit/runtime/session.hpp>
#include <warpkit/snapshot/file.hpp>
#include <warpkit/snapshot/parts.hpp>
#include <warpkit/snapshot/schema.hpp>

namespace warpkit::detail::snapshot {

class Saver {
 public:
  Saver(Engine& engine, const Saving& how) : engine_(engine), how_(how) {}

  /// Collective.
  [[gnu::cold]] void save() {
    const Layout& layout = engine_.layout();
    Bytes replaced;
    engine_.session().attempt([&] {
      engine_.outputs().sync();
      if (layout.rank != 0) return;
      file_.reset(new FileWriter(how_.path));
      file_->add(Block::header, header().encode().view());
      std::random_device device;
      token_ = std::uniform_int_distribution<std::int64_t>()(device);
      if (const auto parts = PartList::at(how_.path)) replaced = parts->encode();
    });
    try {
      how_.in_parts ? write_parts() : stream_blocks();
    } catch (...) {
      part_.reset();
      if (parts_) parts_->remove(how_.path, layout.rank, layout.ranks);
      throw;
    }
    engine_.session().attempt([&] {
      if (file_) file_->commit();
    });
    replaced = engine_.session().network().broadcast(std::move(replaced));
    if (!replaced.empty())
      PartList::decode(ByteReader(replaced.view())).remove(how_.path, layout.rank, layout.ranks);
  }

 private:
  [[nodiscard]] Header header() const {
    Header header;
    Schema(engine_.spec(), how_.forms).describe(header);
    header.frontier = engine_.state().frontier;
    header.latest = engine_.state().latest.time;
    header.injected = engine_.state().injected;
    header.wall_seconds = engine_.summary().wall_seconds;
    header.totals = static_cast<const Counters&>(engine_.summary());
    header.outputs = engine_.outputs().extents();
    return header;
  }

  [[gnu::cold]] void write_parts() {
    const auto token =
        static_cast<std::uint64_t>(engine_.session().network().greatest({token_})[0]);
    engine_.session().attempt([&] {
      parts_ = PartList::beside(how_.path, token, engine_.layout().ranks);
      parts_->make_folder(how_.path);
      const PartHeader mine{token, engine_.layout().rank, LpSetHash::of(engine_),
                            engine_.outputs().extents()};
      part_.reset(new FileWriter(parts_->file(how_.path, mine.number), false));
      part_->add(Block::header, mine.encode().view());
      for (const auto& kernel : engine_.kernels()) add_kernel(*kernel);
      if (!block_.empty()) pass_on();
      part_->commit();
      if (file_) file_->add(Block::parts, parts_->encode().view());
    });
  }

  void stream_blocks() {
    // Rank 0 takes a block from every rank at once.
    block_bytes_ =
        std::clamp<std::size_t>((1U << 26U) / engine_.layout().ranks, 4096, block_bytes_);
    // A rank that fails goes on passing blocks, so that no other waits for it.
    failure_.attempt([&] {
      for (const auto& kernel : engine_.kernels()) add_kernel(*kernel);
    });
    while (pass_on()) {
    }
    engine_.session().attempt([&] { failure_.rethrow(); });
  }

  /// Passes this rank's block on. A rank that has more to come always has a block, so this returns
  /// false on all ranks at once, when none has.
  bool pass_on() {
    if (part_) {
      part_->add(Block::items, block_.view());
    } else {
      if (!engine_.session().any(!block_.empty())) return false;
      try {
        block_ = engine_.session().concatenate(std::move(block_));
      } catch (...) {  // on every rank
        failure_.exception = std::current_exception();
      }
      if (file_) failure_.attempt([&] { file_->add(Block::items, block_.view()); });
    }
    block_.clear();
    return true;
  }

  void add(Item item, LpId id, FunctionRef<void(Bytes&)> write) {
    content_.clear();
    write(content_);
    put(block_, item, id, std::uint64_t{content_.size()});
    block_.append(content_.view());
    if (block_.size() >= block_bytes_) pass_on();
  }

  void add_kernel(Kernel& kernel) {
    engine_.for_each_lp(&kernel, [&](Kernel& /*kernel*/, LpId id) {
      add(Item::lp, id, [&](Bytes& out) {
        const LpView lp = kernel.lp(id);
        put(out, *lp.random, *lp.sends);
        if (lp.clock != nullptr) put(out, *lp.clock);
        how_.writers[kernel.environment().type_of(id)](kernel, {{}, id, 0}, out);
      });
    });
    kernel.pending().sweep();
    kernel.pending().purge_timers();
    const std::size_t lp_types = engine_.spec().table.lps.size();
    kernel.pending().for_each([&](const EventHeader& event) {
      add(Item::event, event.target, [&](Bytes& out) {
        put(out, event.key);
        if (event.kind() != cancel_tag)
          how_.writers[lp_types + event.kind() - 1](kernel, event, out);
      });
    });
    for (const Halt& halt : kernel.halts.all())
      add(Item::stop, halt.cause.target, [&](Bytes& out) { put(out, halt.at); });
  }

  Engine& engine_;
  Saving how_;
  UniquePtr<FileWriter> file_;  ///< on rank 0
  std::int64_t token_ = 0;      ///< likewise
  std::optional<PartList> parts_;
  UniquePtr<FileWriter> part_;
  std::size_t block_bytes_ = std::size_t{1} << 18U;
  FirstFailure failure_;
  Bytes block_;
  Bytes content_;
};

}  // namespace warpkit::detail::snapshot
