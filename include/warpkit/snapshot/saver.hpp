// Writes a simulation's committed state. Each rank streams its own LPs and events to rank 0, a
// block at a time, so that none holds the whole model.
#pragma once

#include <exception>
#include <optional>
#include <string>

#include <warpkit/run/engine.hpp>
#include <warpkit/snapshot/contents.hpp>
#include <warpkit/snapshot/file.hpp>
#include <warpkit/snapshot/schema.hpp>
#include <warpkit/snapshot/values.hpp>

namespace warpkit::detail::snapshot {

template <class Engine>
class Saver {
  using Kernel = typename Engine::Kernel;

 public:
  explicit Saver(Engine& engine) : engine_(&engine) {}

  /// Collective.
  [[gnu::cold]] void save(const std::string& path) {
    Engine& engine = *engine_;
    engine.session.attempt([&] {
      if (engine.layout().rank != 0) return;
      Header header;
      Schema(engine.blueprint).describe(header);
      header.frontier = engine.frontier;
      header.latest = engine.latest.time;
      header.injected = engine.injected;
      header.wall_seconds = engine.summary.wall_seconds;
      header.totals = static_cast<const Counters&>(engine.summary);
      engine.outputs.sync();
      for (std::uint32_t i = 0; i < engine.outputs.size(); ++i)
        header.outputs.push_back(engine.outputs.extent(i));
      file_.emplace(path).add(Block::header, header.encode().view());
    });
    // A rank that fails goes on exchanging, so that no other waits for it.
    guard([&] {
      for (const auto& kernel : engine.kernels) add_kernel(*kernel);
    });
    while (exchange()) {
    }
    engine.session.attempt([&] {
      if (failure_) std::rethrow_exception(failure_);
    });
    engine.session.attempt([&] {
      if (file_) file_->commit();
    });
  }

 private:
  static constexpr std::size_t block_bytes = std::size_t{1} << 18U;

  void guard(const auto& action) {
    try {
      if (!failure_) action();
    } catch (...) {
      failure_ = std::current_exception();
    }
  }

  /// Passes this rank's block on. A rank that has more to come always has a block, so this returns
  /// false on all ranks at once, when none has.
  bool exchange() {
    bool any = false;
    for (const Bytes& block : engine_->session.network().exchange(block_)) {
      any = any || !block.empty();
      if (file_ && !block.empty()) guard([&] { file_->add(Block::items, block.view()); });
    }
    block_.clear();
    return any;
  }

  void add(Item item, LpId id, const auto& write) {
    content_.clear();
    write(content_);
    put(block_, item);
    put(block_, id);
    put<std::uint64_t>(block_, content_.size());
    block_.append(content_.view());
    if (block_.size() >= block_bytes) exchange();
  }

  void add_kernel(Kernel& kernel) {
    engine_->for_each_own_lp(kernel, [&]<class Lp>(Type<Lp>, std::size_t /*range*/, LpId id) {
      const auto& record = kernel.residents.template record<Lp>(id);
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
  std::optional<FileWriter> file_;
  std::exception_ptr failure_;
  Bytes block_;
  Bytes content_;
};

}  // namespace warpkit::detail::snapshot
