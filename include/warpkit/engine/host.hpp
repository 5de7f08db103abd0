// What a host program does to a simulation between runs. Simulation describes each of these.
//
// A time that the host gives has yet to be checked, so it comes as the bits of its count of ticks.
#pragma once

#include <bit>
#include <functional>
#include <iosfwd>
#include <string>

#include <warpkit/engine/engine.hpp>

namespace warpkit::detail {

template <class Time>
std::uint64_t bits_of(Time time) {
  return std::bit_cast<std::uint64_t>(ticks(time));
}

/// Calls `use` with the count of ticks that has these bits.
void with_ticks(const Engine& engine, std::uint64_t bits, const auto& use) {
  engine.spec().table.scale.integral() ? use(std::bit_cast<std::int64_t>(bits))
                                       : use(std::bit_cast<double>(bits));
}

/// Collective. Runs `action` here; if it threw on any rank, throws on all.
WARPKIT_DETAIL_SHELL void attempt(Engine& engine, FunctionRef<void()> action);
/// Collective. Every rank's bytes, in rank order.
WARPKIT_DETAIL_SHELL Vector<Bytes> exchange(Engine& engine, const Bytes& mine);
/// Collective. The ranks' bytes, merged in rank order.
WARPKIT_DETAIL_SHELL Bytes combine(Engine& engine, Bytes&& mine, Merge merge);

/// Throws after an error or `finish`, and if `end` is in the past.
WARPKIT_DETAIL_SHELL void require_runnable(Engine& engine, std::uint64_t end);

/// `declare(index, links)` adds the links of the LP with that index in the group. It is a template
/// so that only a model with links compiles wiring.hpp, which defines it.
template <class = void>
void declare_links(Engine& engine, LpId first, LpId size,
                   std::function<void(LpId, Vector<LinkEnd>&)>&& declare);

WARPKIT_DETAIL_SHELL Output open_output(Engine& engine, const std::string& path, bool is_per_rank);
WARPKIT_DETAIL_SHELL Output attach_output(Engine& engine, std::ostream& stream);
WARPKIT_DETAIL_SHELL std::ostream& standard_output(Engine& engine);

struct Injection {
  LpId to;
  std::uint64_t time;
  std::string_view name;                 ///< of the event's type
  std::span<const std::uint16_t> kinds;  ///< by the target's type
  std::uint8_t priority;
};

/// Every rank makes the same call and counts it. The one that has the target calls `add`.
WARPKIT_DETAIL_SHELL void inject(Engine& engine, const Injection& event,
                                 FunctionRef<void(Kernel&, const EventHeader&)> add);

/// Collective. Calls `finish(kernel, requests)` for each LP, which is the target of their cause.
/// Carries out the effects in id order.
WARPKIT_DETAIL_SHELL void finish_lps(Engine& engine, FunctionRef<void(Kernel&, Requests)> finish);

/// Collective. Calls `change` for each LP, between runs. An error names the LP and `doing`.
WARPKIT_DETAIL_SHELL void change_lps(Engine& engine, const char* doing, Engine::VisitLp change);

/// The state of an LP of this type, or null if another rank has it or nothing is built.
WARPKIT_DETAIL_SHELL const void* find_state(Engine& engine, std::size_t type, std::string_view name,
                                            LpId id);

/// Visits the states of this process's LPs of a type, in id order.
WARPKIT_DETAIL_SHELL void for_each_state(Engine& engine, std::size_t type,
                                         FunctionRef<void(LpId, const void*)> visit);

/// Collective. For every LP of a type, in id order: on one rank `take` gets its state; on several,
/// its own rank calls `pack`, and then every rank `unpack`.
WARPKIT_DETAIL_SHELL void collect(Engine& engine, std::size_t type,
                                  FunctionRef<void(const void*)> take,
                                  FunctionRef<void(const void*, Bytes&)> pack,
                                  FunctionRef<void(ByteReader&)> unpack);

}  // namespace warpkit::detail
