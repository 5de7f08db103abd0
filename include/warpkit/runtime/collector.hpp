// Puts the effects that a GVT round committed on all workers into the one order. Text for an output
// that all share goes to worker 0. Callbacks and a rank's own output go to the first worker of
// their process. Both of those run on the thread that started the run.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <utility>

#include <warpkit/runtime/outputs.hpp>
#include <warpkit/transport/outbox.hpp>

namespace warpkit::detail {

class Collector {
 public:
  /// `active` workers of each rank take part.
  Collector(const Layout& layout, std::uint32_t active, WorkerId self, Outputs& outputs, Link& link)
      : layout_(layout), active_(active), self_(self), outputs_(&outputs), link_(&link) {}

  /// Every worker posts for the same rounds, even if it has nothing; but to rank 0 only in those
  /// that are `shared`.
  [[gnu::cold]] void post(Vector<Effect> effects, bool shared, Outbox& outbox) {
    const std::uint64_t round = posted_++;
    if (self_ == layout_.first())
      rounds_[round].expected = self_ == 0 && shared ? layout_.ranks * active_ : active_;
    if (layout_.rank != 0 && shared) {
      Bytes& bytes = outbox.letter(0, Topic::output).bytes;
      put(bytes, round);
      extract_text(effects, bytes);
    }
    if (self_ == layout_.first()) return accept(round, std::move(effects));
    Packet& packet = outbox.letter(layout_.first(), Topic::output);
    put(packet.bytes, round);
    hand_over(std::move(effects), packet, true);
  }

  [[gnu::cold]] void hear(PacketReader& in) {
    const auto round = get<std::uint64_t>(in.bytes);
    accept(round, in.same_memory ? take_over<Vector<Effect>>(in) : read(in.bytes));
  }

  /// Moves the text for rank 0 into bytes that `read` understands.
  [[gnu::cold]] static void extract_text(Vector<Effect>& effects, Bytes& out) {
    effects.erase_if([&](const Effect& effect) {
      if (!effect.is_for_rank_0()) return false;
      put(out, effect.cause);
      put(out, effect.output);
      put(out, effect.text);
      return true;
    });
  }

  [[gnu::cold]] static Vector<Effect> read(ByteReader& in) {
    Vector<Effect> effects;
    while (!in.empty())
      effects.push_back({get<EventHeader>(in), get<std::uint32_t>(in), get<std::string>(in)});
    return effects;
  }

  /// One event's effects come from one worker, in order, so a stable sort keeps them so.
  static void carry_out(Vector<Effect>& effects, Outputs& outputs) {
    std::multimap<Key, const Effect*> ordered;
    for (const Effect& effect : effects)
      ordered.emplace_hint(ordered.end(), effect.cause.key, &effect);
    for (const auto& [key, effect] : ordered) outputs.carry_out(*effect);
  }

 private:
  struct Round {
    std::uint32_t posts = 0;
    std::uint32_t expected = 0;  ///< known once this worker has posted
    Vector<Effect> effects;
  };

  [[gnu::cold]] void accept(std::uint64_t number, Vector<Effect> effects) {
    Round& round = rounds_[number];
    ++round.posts;
    for (Effect& effect : effects) round.effects.push_back(std::move(effect));
    for (auto next = rounds_.find(carried_out_);
         next != rounds_.end() && next->second.posts == next->second.expected;
         next = rounds_.find(++carried_out_)) {
      if (auto& due = next->second.effects; !due.empty())
        link_->exclusively([&] { carry_out(due, *outputs_); });
      rounds_.erase(next);
    }
  }

  Layout layout_;
  std::uint32_t active_;
  WorkerId self_;
  Outputs* outputs_;
  Link* link_;
  std::uint64_t posted_ = 0;
  std::uint64_t carried_out_ = 0;
  std::map<std::uint64_t, Round> rounds_;
};

}  // namespace warpkit::detail
