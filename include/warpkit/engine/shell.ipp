// The bodies of the shell that every simulation needs, but for those that depend on an event's
// size.
#pragma once

#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/engine/engine.ipp>
#include <warpkit/engine/event_sizes.hpp>
#include <warpkit/engine/foreground.ipp>
#include <warpkit/engine/host.ipp>
#include <warpkit/kernel/shell.ipp>
#include <warpkit/model/messages.ipp>
#include <warpkit/placement/directory.ipp>
#include <warpkit/runtime/effects.ipp>
#include <warpkit/sync/time_warp.ipp>
#include <warpkit/transport/simulated.hpp>
#include <warpkit/transport/threads.ipp>

#if defined(WARPKIT_COMPILED_ONCE) || defined(WARPKIT_COMPILE_HERE)
template std::unique_ptr<warpkit::detail::Network> warpkit::transport::Simulated::connect(
    unsigned) const;
namespace warpkit::detail {
template void declare_links(Engine&, LpId, LpId, std::function<void(LpId, Vector<LinkEnd>&)>&&);
template UniquePtr<AnyGvt> make_gvt<gvt::Automatic>(Setting&);
template UniquePtr<AnyGvt> make_gvt<gvt::Blocking>(Setting&);
}  // namespace warpkit::detail
#endif
