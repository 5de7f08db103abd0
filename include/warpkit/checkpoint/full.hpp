// Copies the LP before every event (Jefferson, "Virtual Time").
#pragma once

#include <type_traits>
#include <utility>

#include <warpkit/checkpoint/policy.hpp>

namespace warpkit::checkpoint {

struct Full {
  static constexpr Axis axis = Axis::checkpoint;
  static constexpr std::string_view name = "checkpoint::Full";

  template <class Lp, class Facts>
  class Keeper {
    static_assert(std::is_copy_constructible_v<Lp> && std::is_move_assignable_v<Lp>,
                  "checkpoint::Full copies and assigns the LP. Make it copyable, with no const or "
                  "reference member, or give it `undo` and choose checkpoint::Reverse.");

   public:
    using Saved = Lp;
    using Extra = Empty;

    explicit Keeper(const Setting& /*setting*/) {}

    Saved save(const Lp& lp, Extra& /*extra*/, const auto& /*moment*/) { return lp; }

    void undo(Lp& lp, Extra& /*extra*/, Saved& saved, const auto& /*event*/,
              const auto& /*context*/) {
      lp = std::move(saved);
    }
  };
};

}  // namespace warpkit::checkpoint
