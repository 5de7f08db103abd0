// Copies the LP before every event (Jefferson, "Virtual Time"). For an LP that owns memory, it
// reuses the copies of committed events, so that their containers need not allocate again.
#pragma once

#include <type_traits>
#include <utility>
#include <vector>

#include <warpkit/checkpoint/policy.hpp>
#include <warpkit/storage/heap_weight.hpp>

namespace warpkit::detail {

template <class Lp>
concept Recyclable = !std::is_trivially_copyable_v<Lp> && std::is_copy_assignable_v<Lp> &&
                     std::is_nothrow_move_constructible_v<Lp>;

}  // namespace warpkit::detail

namespace warpkit::checkpoint {

/// Copies the whole LP before every event.
struct Full {
  static constexpr Axis axis = Axis::checkpoint;
  static constexpr std::string_view name = "checkpoint::Full";

  template <class Lp, class Facts>
  class Keeper {
    static_assert(
        std::is_copy_constructible_v<Lp> && std::is_move_assignable_v<Lp>,
        "This checkpoint policy copies and assigns the LP. Make it copyable, with no const or "
        "reference member, or give it `undo` and choose checkpoint::Reverse.");

    static constexpr bool recycles = detail::Recyclable<Lp>;

   public:
    using Saved = Lp;
    using Extra = Empty;

    explicit Keeper(const Setting& setting)
        : most_bytes_(setting.memory / 64 / setting.layout.threads) {}

    Saved save(const Lp& lp, Extra& /*extra*/, const auto& /*moment*/) {
      if constexpr (recycles) {
        if (!spares_.empty()) return refill(lp);
      }
      return lp;
    }

    /// Keeps the copy for reuse. One in 64 is freed instead, so that the capacity of one large LP
    /// does not spread to all copies.
    void commit(Extra& /*extra*/, Saved& saved, const Key& /*gvt*/) requires recycles {
      const std::size_t bytes = sizeof(Lp) + weigher_.weigh(saved);
      if (++commits_ % 64 == 0 || spares_.size() == most_spares ||
          spare_bytes_ + bytes > most_bytes_)
        return;
      spares_.emplace_back(std::move(saved), bytes);
      spare_bytes_ += bytes;
    }

    [[nodiscard]] std::size_t heap_bytes() const { return spare_bytes_; }

    void undo(Lp& lp, Extra& /*extra*/, Saved& saved, const auto& /*event*/,
              const auto& /*context*/) {
      lp = std::move(saved);
    }

   private:
    static constexpr std::size_t most_spares = 8192;

    Lp refill(const Lp& lp) {
      Lp copy = std::move(spares_.back().first);
      spare_bytes_ -= spares_.back().second;
      spares_.pop_back();
      copy = lp;
      return copy;
    }

    std::size_t most_bytes_;
    std::size_t spare_bytes_ = 0;
    unsigned commits_ = 0;
    std::vector<std::pair<Lp, std::size_t>> spares_;  ///< each with its bytes
    detail::CopyWeigher<Lp> weigher_;
  };
};

}  // namespace warpkit::checkpoint
