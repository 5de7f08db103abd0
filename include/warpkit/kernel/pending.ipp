// The bodies for pending.hpp.
#pragma once

#include <utility>

#include <warpkit/kernel/pending.hpp>

namespace warpkit::detail {

void PendingEvents::reach(const Key& key) {
  reached_ = std::max(reached_, key);
  while (!early_anti_keys_.empty() && !(reached_ < early_anti_keys_.top())) early_anti_keys_.pop();
}

void PendingEvents::add_anti(const EventHeader& anti) {
  tombstones_.add(anti);
  if (reached_ < anti.key) early_anti_keys_.push(anti.key);
}

bool PendingEvents::annihilate(const EventHeader& event) {
  if (!tombstones_.remove(event)) return false;
  payloads_->free(event);
  return true;
}

void PendingEvents::sweep(std::size_t tolerated) {
  unmatched_tombstones_ = std::min(unmatched_tombstones_, tombstones_.size());
  if (tombstones_.size() <= (tolerated == 0 ? 0 : unmatched_tombstones_ + tolerated)) return;
  remove_if([&](const EventHeader& event) { return annihilate(event); });
  early_anti_keys_ = {};
  tombstones_.remove_if([&](const EventHeader& anti) {
    if (reached_ < anti.key) early_anti_keys_.push(anti.key);
    return false;
  });
  unmatched_tombstones_ = tombstones_.size();
}

void PendingEvents::purge_timers(Filter is_final) {
  if (timer_cancels_ == 0) return;
  unpark();
  sweep();
  Tombstones gone;
  gone.reserve(std::min(timer_cancels_, queued()));
  const auto purges = [&](const EventHeader& event) {
    return reached_ < event.key && is_final(event);
  };
  for_each([&](const EventHeader& event) {
    if (event.kind() == cancel_tag && purges(event)) gone.add({event.key, event.target, 0});
  });
  timer_cancels_ = 0;
  remove_if([&](const EventHeader& event) {
    if (event.kind() == cancel_tag) {
      const bool purged = purges(event);
      timer_cancels_ += purged ? 0 : 1;
      return purged;
    }
    if (event.key.sender() != event.target ||
        !gone.remove({with_tag(event.key, cancel_tag), event.target, 0}))
      return false;
    payloads_->free(event);
    return true;
  });
  unpurged_ = timer_cancels_;
}

void PendingEvents::purge_timers() {
  if (timer_cancels_ == 0) return;
  // A purge skips the events up to `reached_`, so reset that first.
  sweep();
  lower_reached(Key::at(0));
  purge_timers([](const EventHeader& /*cancellation*/) { return true; });
}

void PendingEvents::drop_unmatched_tombstones(bool moved) {
  unpark();
  // The anti-event of a TimerCancel that found no timer waits in vain, also where its LP went.
  if ((std::exchange(has_unmatched_timer_cancel_, false) || moved) && tombstones_.size() > 0) {
    sweep();
    tombstones_ = {};
  }
}

void PendingEvents::drain(Visit take) {
  unpark();
  remove_if([&](const EventHeader& event) {
    if (!annihilate(event)) take(event);
    return true;
  });
  tombstones_ = {};
  early_anti_keys_ = {};
}

void PendingEvents::give_away(Filter take) {
  unpark();
  remove_if(take);
  tombstones_.remove_if(take);
}

}  // namespace warpkit::detail
