// The parts of the shell that are compiled for each size of event. A model's payloads take 0, 8,
// 16, 24 or 32 bytes, so these five serve all models, unless the sync policy adds a mark to each
// event.
#pragma once

#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/engine/host.hpp>
#include <warpkit/gvt/automatic.hpp>
#include <warpkit/gvt/blocking.hpp>
#include <warpkit/kernel/bursts.hpp>
#include <warpkit/transport/simulated.hpp>
#include <warpkit/window/executor.hpp>

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are a keyword and a template's argument
#define WARPKIT_DETAIL_EVENT_SIZE(linkage, bytes)                                        \
  linkage template class Calendar<Event<bytes>>;                                         \
  linkage template class Pending<Event<bytes>>;                                          \
  linkage template class EventRouter<Event<bytes>>;                                      \
  linkage template class Bursts<Event<bytes>>;                                           \
  linkage template class WindowExecutor<Event<bytes>>;                                   \
  linkage template UniquePtr<Windows> make_windows<Event<bytes>>(const WindowArguments&, \
                                                                 MakeExecutor<Event<bytes>>)

#define WARPKIT_DETAIL_EVENT_SIZES(linkage) \
  WARPKIT_DETAIL_EVENT_SIZE(linkage, 0);    \
  WARPKIT_DETAIL_EVENT_SIZE(linkage, 8);    \
  WARPKIT_DETAIL_EVENT_SIZE(linkage, 16);   \
  WARPKIT_DETAIL_EVENT_SIZE(linkage, 24);   \
  WARPKIT_DETAIL_EVENT_SIZE(linkage, 32)
// NOLINTEND(bugprone-macro-parentheses)

#if defined(WARPKIT_COMPILED_ONCE) || defined(WARPKIT_COMPILE_HERE)
extern template std::unique_ptr<warpkit::detail::Network> warpkit::transport::Simulated::connect(
    unsigned) const;
namespace warpkit::detail {
WARPKIT_DETAIL_EVENT_SIZES(extern);
extern template void declare_links(Engine&, LpId, LpId,
                                   std::function<void(LpId, Vector<LinkEnd>&)>&&);
extern template UniquePtr<AnyGvt> make_gvt<gvt::Automatic>(Setting&);
extern template UniquePtr<AnyGvt> make_gvt<gvt::Blocking>(Setting&);
}  // namespace warpkit::detail
#endif
