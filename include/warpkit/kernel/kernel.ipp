// The bodies for kernel.hpp.
#pragma once

#include <utility>

#include <warpkit/kernel/pending.hpp>

namespace warpkit::detail {

Kernel::Kernel(const KernelArguments& given)
    : traits(given.traits),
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

void Kernel::write(const EventHeader& cause, Output output, std::string&& text) {
  effects.add({cause, output.index, std::move(text)});
}

void Kernel::call(const EventHeader& cause, std::function<void()>&& callback) {
  if (callback) effects.add({.cause = cause, .callback = std::move(callback)});
}

void Kernel::halt(const EventHeader& cause, const Key& at) {
  halts.add({at, cause});
  update_limit();
}

void Kernel::fail(const EventHeader& cause, const std::string& why,
                  const std::exception_ptr& exception) {
  halts.add({with_tag(cause.key, halt_tag), cause,
             text(world_.describe(cause.target, cause.key), ": ", why), exception});
  update_limit();
}

void factory_failed(const Kernel& kernel, LpId id) {
  std::throw_with_nested(Error(
      text("the factory of ", kernel.environment().describe(id), " threw: ", current_cause())));
}

}  // namespace warpkit::detail
