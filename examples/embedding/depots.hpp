// The model that the embedding example hosts: depots that pass parcels on until they are delivered.
#pragma once

#include <algorithm>
#include <cstdint>

#include <warpkit/warpkit.hpp>

namespace embedding {

struct Parcel {
  double posted = 0;
};

struct Depot {
  using Events = warpkit::Events<Parcel>;

  double handling = 1;  ///< mean time for one parcel
  double busy_until = 0;
  std::uint64_t delivered = 0;
  double transit = 0;  ///< summed over those delivered

  void handle(const Parcel& parcel, auto& lp) {
    if (lp.random().bernoulli(0.25)) {
      ++delivered;
      transit += lp.now() - parcel.posted;
      return;
    }
    busy_until = std::max(busy_until, lp.now()) + lp.random().exponential(handling);
    lp.send(lp.random().integer(lp.count()), busy_until - lp.now(), parcel);
  }
};

}  // namespace embedding
