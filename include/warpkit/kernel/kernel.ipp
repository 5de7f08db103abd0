// The bodies for kernel.hpp.
#pragma once

#include <utility>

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

}  // namespace warpkit::detail
