// The bodies for effects.hpp, and for the Requests that make effects and halts.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <string>

#include <warpkit/model/environment.hpp>
#include <warpkit/runtime/effects.hpp>

namespace warpkit::detail {

void Requests::write(Output output, std::string&& text) const {
  actions->add(Effect{*cause, output.index, std::move(text)});
}

void Requests::call(std::function<void()>&& callback) const {
  if (callback) actions->add(Effect{.cause = *cause, .callback = std::move(callback)});
}

void Requests::halt(const Key& at) const { actions->add(Halt{at, *cause}); }

void Requests::fail(const std::string& why) const {
  actions->add(Halt{with_tag(cause->key, halt_tag), *cause, true, why});
}

void Requests::threw(Requests requests) {
  rethrow_if_out_of_memory();
  const EventHeader& cause = *requests.cause;
  requests.actions->add(
      Halt{with_tag(cause.key, halt_tag), cause, true, current_cause(), std::current_exception()});
}

void Effects::add(Effect&& effect) {
  bytes_ += size_of(effect);
  for_rank_0_ += effect.is_for_rank_0() ? 1U : 0U;
  effects_.emplace_hint(effects_.end(), effect.cause.key, std::move(effect));
}

void Effects::remove_if(const Key& from, const Key& bound, FunctionRef<bool(Effect&)> take) {
  for (auto at = effects_.lower_bound(from); at != effects_.end() && at->first < bound;) {
    const std::size_t bytes = size_of(at->second);
    const bool is_for_rank_0 = at->second.is_for_rank_0();
    if (!take(at++->second)) continue;
    bytes_ -= bytes;
    for_rank_0_ -= is_for_rank_0 ? 1U : 0U;
    effects_.erase(std::prev(at));
  }
}

void Effects::extract_text(Bytes& out) {
  remove_if(Key::at(0), last_key, [&](const Effect& effect) {
    if (effect.is_for_rank_0()) put(out, effect.cause, effect.output, effect.text);
    return effect.is_for_rank_0();
  });
}

void Effects::add_text(ByteReader& in) {
  while (!in.empty()) add({get<EventHeader>(in), get<std::uint32_t>(in), get<std::string>(in)});
}

void Halts::add(Halt halt) {
  earliest_ = std::min(earliest_, halt.at);
  latest_cause_ = std::max(latest_cause_, halt.cause.key);
  halts_.push_back(std::move(halt));
}

void Halts::remove_if(FunctionRef<bool(const Halt&)> gone) {
  halts_.erase_if(gone);
  earliest_ = last_key;
  for (const Halt& halt : halts_) earliest_ = std::min(earliest_, halt.at);
}

const Halt* Halts::error_at(const Key& key) const {
  for (const Halt& halt : halts_) {
    if (halt.at == key && halt.is_error) return &halt;
  }
  return nullptr;
}

}  // namespace warpkit::detail
