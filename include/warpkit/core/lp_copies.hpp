// A copy of one worker's LPs, to return to when a guessed window is spoilt.
#pragma once

#include <cstddef>
#include <tuple>

#include <warpkit/core/history/checkpoints.hpp>
#include <warpkit/core/record.hpp>

namespace warpkit::detail {

template <class Typed>
class LpCopies {
 public:
  /// Replaces the copy, and adds its size to `bytes`. It stops half-way if that passes `room`.
  void take(Typed& kernel, std::size_t& bytes, std::size_t room) {
    mp::tuple_for_each(copies_, [&]<class Lp>(Copies<Lp>& copies) {
      const auto& records = kernel.template records<Lp>();
      if ((bytes += records.size() * sizeof(Copy<Lp>)) > room) return;
      copies.lps.reserve(records.size());
      for (std::size_t slot = 0; slot < records.size(); ++slot) {
        const auto& record = records[slot];
        if ((bytes += copies.weigher.weigh(record.state)) > room) return;
        if (slot == copies.lps.size()) {
          copies.lps.emplace_back(record.core, record.state);
        } else {
          copies.lps[slot].core = record.core;
          Checkpoints<Lp>::assign(copies.lps[slot].state, record.state);
        }
      }
    });
  }

  void restore(Typed& kernel) {
    mp::tuple_for_each(copies_, [&]<class Lp>(Copies<Lp>& copies) {
      auto& records = kernel.template records<Lp>();
      for (std::size_t slot = 0; slot < records.size(); ++slot) {
        records[slot].core = copies.lps[slot].core;
        Checkpoints<Lp>::assign(records[slot].state, copies.lps[slot].state);
      }
    });
  }

  void drop() {
    mp::tuple_for_each(copies_, [](auto& copies) { copies.lps = {}; });
  }

 private:
  template <class Lp>
  struct Copy {
    // NOLINTNEXTLINE(modernize-pass-by-value): an LP need not be cheap to move
    Copy(const SystemState<Lp>& its_core, const Lp& its_state) : core(its_core), state(its_state) {}
    SystemState<Lp> core;
    Lp state;
  };

  template <class Lp>
  struct Copies {
    Vector<Copy<Lp>, Pages> lps;  ///< by slot
    CopyWeigher<Lp> weigher;
  };

  mp::mp_rename<mp::mp_transform<Copies, typename Typed::Model::Types>, std::tuple> copies_;
};

}  // namespace warpkit::detail
