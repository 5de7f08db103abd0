// The bodies for kernel.hpp, model_spec.hpp and pending.hpp.
#pragma once

#include <utility>

#include <warpkit/kernel/model_spec.hpp>
#include <warpkit/kernel/pending.hpp>

namespace warpkit::detail {

Kernel::Kernel(const KernelArguments& given)
    : Actions(&world_),
      traits(given.traits),
      setting(given.setting),
      directory(given.partition, setting.worker),
      world_(given.world) {
  if (setting.layout.simulated) world_.charged = &charged;
}

Kernel::~Kernel() = default;

void Kernel::update_limit() { pending().stop_at(std::min(clocks.end, halts.earliest())); }

Usage Kernel::usage(std::size_t extra_bytes) {
  Usage all = arena.usage();
  all.other += extra_bytes + directory.bytes() + lp_bytes() + pending().bytes() + effects.bytes() +
               payloads().hidden_bytes();
  counters.peak_bytes = std::max<std::uint64_t>(counters.peak_bytes, all.resident());
  return all;
}

void Kernel::undo_actions(const EventHeader& cause) {
  if (!effects.empty()) effects.undo(cause);
  if (!halts.may_come_from(cause)) return;
  halts.undo(cause);
  update_limit();
}

void Kernel::add(Halt&& halt) {
  if (halt.is_error)
    halt.message = text(world_.describe(halt.cause.target, halt.cause.key), ": ", halt.message);
  halts.add(std::move(halt));
  update_limit();
}

void factory_failed(const Kernel& kernel, LpId id) {
  std::throw_with_nested(Error(
      text("the factory of ", kernel.environment().describe(id), " threw: ", current_cause())));
}

LpId ModelSpec::add(std::size_t type, std::size_t size,
                    const std::shared_ptr<const void>& factory) {
  const LpId first = count();
  if (size >= host - first)
    throw_error("cannot add ", size, " LPs to ", first, ": a model has ", host - 1, " at most.");
  if (size == 0) return first;
  factories.push_back(factory);
  ranges.push_back({first, static_cast<LpId>(size), static_cast<std::uint8_t>(type)});
  return first;
}

void ModelSpec::share(std::size_t index, const std::shared_ptr<const void>& data) {
  if (shared.size() <= index) shared.resize(index + 1);
  shared[index] = data;
}

void ModelSpec::validate() const {
  if (count() == 0) throw_error("the model has no LPs: call add() before running it.");
  for (const Range& range : ranges) {
    const TypeInfo& lp = table.lps[range.type];
    if (lp.shared.empty() || (lp.shared_index < shared.size() && shared[lp.shared_index])) continue;
    throw_error(lp.name, " reads a shared ", lp.shared,
                ", but none was given: call share() before running.");
  }
}

void ModelSpec::require_serializable(bool lps_too) const {
  for (const auto types : {table.events, table.lps.first(lps_too ? table.lps.size() : 0)}) {
    for (const TypeInfo& type : types) {
      if (type.no_serializer != nullptr) throw type.no_serializer();
    }
  }
}

ModelInfo ModelSpec::info() const {
  ModelInfo names{std::vector<std::string_view>(table.lps.size()),
                  std::vector<ModelInfo::Kind>(table.events.size() + 1), count(),
                  table.time_unit()};
  for (const TypeInfo& lp : table.lps) names.lp_types[lp.lp_type] = lp.name;
  std::size_t kind = 0;
  for (const TypeInfo& event : table.events) names.kinds[++kind] = {event.lp_type, event.name};
  return names;
}

std::string ModelSpec::types() const {
  const auto sized = [](const TypeInfo& type) {
    return type.plain_bytes > 0 ? text(type.name, "[", type.plain_bytes, "]") : text(type.name);
  };
  std::string out = table.scale.integral() ? "integer time" : "real time";
  for (const TypeInfo& lp : table.lps) {
    out += text("; ", sized(lp), lp.elapses ? " with a clock" : "", " handles");
    for (const TypeInfo& event : table.events) {
      if (event.lp_type == lp.lp_type) out += text(" ", sized(event));
    }
  }
  return out;
}

std::string ModelSpec::groups(std::span<const std::string_view> names) const {
  std::string out;
  std::size_t run = 0;
  for (std::size_t i = 0; i < ranges.size(); ++i) {
    run += ranges[i].size;
    if (i + 1 < ranges.size() && ranges[i + 1].type == ranges[i].type) continue;
    add_to_list(out, text(std::exchange(run, 0), " ", names[ranges[i].type]));
  }
  return out;
}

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
