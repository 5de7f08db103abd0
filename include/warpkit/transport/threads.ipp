// The body for threads.hpp.
#pragma once

#include <warpkit/transport/threads.hpp>
#include <warpkit/transport/threads/network.hpp>

namespace warpkit::transport {

std::unique_ptr<detail::Network> Threads::connect(unsigned threads) const {
  const std::uint32_t cores = detail::available_cores();
  detail::check_thread_count(threads, cores);
  return std::unique_ptr<detail::Network>(
      new detail::ThreadNetwork(threads == 0 ? cores : threads, cores));
}

}  // namespace warpkit::transport
