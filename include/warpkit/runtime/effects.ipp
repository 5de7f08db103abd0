// The bodies for effects.hpp.
#pragma once

#include <warpkit/runtime/effects.hpp>

namespace warpkit::detail {

void Effects::add(Effect effect) {
  bytes_ += size_of(effect);
  for_rank_0_ += effect.is_for_rank_0() ? 1U : 0U;
  effects_.emplace_hint(effects_.end(), effect.cause.key, std::move(effect));
}

void Effects::undo(const EventHeader& cause) {
  for (auto [at, end] = effects_.equal_range(cause.key); at != end;) {
    const bool its_own = same_event(at->second.cause, cause);
    if (its_own) discount(at->second);
    at = its_own ? effects_.erase(at) : std::next(at);
  }
}

void Effects::undo_from(const Key& bound) {
  for (auto at = effects_.lower_bound(bound); at != effects_.end(); at = effects_.erase(at))
    discount(at->second);
}

Vector<Effect> Effects::take_before(const Key& bound) {
  Vector<Effect> taken;
  for (auto at = effects_.begin(); at != effects_.end() && at->first < bound;
       at = effects_.erase(at)) {
    discount(at->second);
    taken.push_back(std::move(at->second));
  }
  return taken;
}

void Halts::add(Halt halt) {
  earliest_ = std::min(earliest_, halt.at);
  latest_cause_ = std::max(latest_cause_, halt.cause.key);
  halts_.push_back(std::move(halt));
}

void Halts::undo(const EventHeader& cause) {
  remove_if([&](const Halt& halt) { return same_event(halt.cause, cause); });
}

void Halts::undo_from(const Key& bound) {
  remove_if([&](const Halt& halt) { return !(halt.cause.key < bound); });
}

void Halts::pass(const Key& key) {
  remove_if([&](const Halt& halt) { return !(key < halt.at); });
}

const Halt* Halts::error_at(const Key& key) const {
  const auto found = std::find_if(halts_.begin(), halts_.end(), [&](const Halt& halt) {
    return halt.at == key && !halt.message.empty();
  });
  return found == halts_.end() ? nullptr : &*found;
}

}  // namespace warpkit::detail
