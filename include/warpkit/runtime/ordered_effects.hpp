// Carries out the effects of all workers and ranks in the one order of their events.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>

#include <warpkit/runtime/outputs.hpp>
#include <warpkit/runtime/session.hpp>
#include <warpkit/transport/outbox.hpp>

namespace warpkit::detail {

/// Collective. Carries out this rank's effects in the order of their events; but text for an output
/// that all ranks share goes to rank 0.
[[gnu::cold, gnu::noinline]] inline void carry_out_on_all_ranks(Session& session, Effects& effects,
                                                                Outputs& outputs) {
  const bool is_rank_0 = session.layout().rank == 0;
  Bytes mine;
  session.together([&] {
    if (!is_rank_0) effects.extract_text(mine);
  });
  const Bytes others = session.concatenate(std::move(mine));
  session.together([&] {
    if (ByteReader in(others.view()); is_rank_0) effects.add_text(in);
    outputs.carry_out(effects, last_key);
  });
}

/// Puts the effects that a GVT round committed on all workers into the one order. Text for an
/// output that all share goes to worker 0. Callbacks and a rank's own output go to the first worker
/// of their process. Both of those run on the thread that started the run.
class Collector {
 public:
  /// `active` workers of each rank take part.
  Collector(const Layout& layout, std::uint32_t active, WorkerId self, Outputs& outputs, Link& link)
      : layout_(layout), active_(active), self_(self), outputs_(&outputs), link_(&link) {}

  /// `effects` are this worker's that the round has committed, up to `frontier`. Every worker posts
  /// for the same rounds, even if it has nothing; but to rank 0 only in those that are `shared`.
  [[gnu::cold]] void post(Effects&& effects, const Key& frontier, bool shared, Outbox& outbox) {
    const std::uint64_t number = posted_++;
    if (layout_.rank != 0 && shared) {
      Bytes& bytes = outbox.letter(0, Topic::output).bytes;
      put(bytes, number);
      effects.extract_text(bytes);
    }
    if (self_ == layout_.first()) {
      round(number).awaited += self_ == 0 && shared ? layout_.ranks * active_ : active_;
      round(number).frontier = frontier;
      return accept(number, effects);
    }
    Packet& packet = outbox.letter(layout_.first(), Topic::output);
    put(packet.bytes, number);
    packet.parcels.push_back(std::make_shared<Effects>(std::move(effects)));
  }

  [[gnu::cold]] void hear(PacketReader& in) {
    const auto number = get<std::uint64_t>(in.bytes);
    Effects text;
    text.add_text(in.bytes);
    accept(number, in.same_memory ? *static_cast<Effects*>(in.parcels[0].get()) : text);
  }

 private:
  struct Round {
    std::int64_t awaited = 0;  ///< posts; negative until this worker has made its own
    Key frontier{};
  };

  Round& round(std::uint64_t number) {
    rounds_.resize(std::max<std::size_t>(rounds_.size(), number - carried_out_ + 1));
    return rounds_[number - carried_out_];
  }

  [[gnu::cold]] void accept(std::uint64_t number, Effects& effects) {
    effects.take_before(last_key, [&](Effect& effect) { waiting_.add(std::move(effect)); });
    --round(number).awaited;
    for (; carried_out_ < posted_ && rounds_[0].awaited == 0; ++carried_out_) {
      if (!waiting_.empty())
        link_->exclusively([&] { outputs_->carry_out(waiting_, rounds_[0].frontier); });
      std::copy(rounds_.begin() + 1, rounds_.end(), rounds_.begin());
      rounds_.pop_back();
    }
  }

  Layout layout_;
  std::uint32_t active_;
  WorkerId self_;
  Outputs* outputs_;
  Link* link_;
  std::uint64_t posted_ = 0;
  std::uint64_t carried_out_ = 0;
  Vector<Round> rounds_;  ///< from the first that is not carried out
  Effects waiting_;
};

}  // namespace warpkit::detail
