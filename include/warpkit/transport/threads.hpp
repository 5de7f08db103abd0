// Workers as the threads of one process.
#pragma once

#include <memory>

#include <warpkit/host/once.hpp>
#include <warpkit/transport/network.hpp>

namespace warpkit::transport {

/// The default transport: one worker on each thread of this process.
struct Threads {
  /// A Simulation's constructor calls it. With 0, one thread for each core that the affinity mask
  /// and the CPU quota allow. Throws an Error if there are too many threads.
  [[nodiscard, gnu::cold]] WARPKIT_DETAIL_SHELL std::unique_ptr<detail::Network> connect(
      unsigned threads) const;
};

}  // namespace warpkit::transport

#ifdef WARPKIT_DETAIL_INCLUDE_BODIES
#include <warpkit/transport/threads.ipp>
#endif
