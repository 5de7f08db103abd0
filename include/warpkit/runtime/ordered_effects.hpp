// Carries out effects while no worker runs.
#pragma once

#include <utility>

#include <warpkit/runtime/outputs.hpp>
#include <warpkit/runtime/session.hpp>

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

}  // namespace warpkit::detail
