// The bodies of the shell that every simulation needs, but for those that depend on an event's
// size.
#pragma once

#include <string_view>

#include <warpkit/balance/governor.hpp>
#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/engine/event_sizes.hpp>
#include <warpkit/engine/foreground.ipp>
#include <warpkit/engine/host.ipp>
#include <warpkit/engine/process_engine.hpp>
#include <warpkit/engine/repartition.ipp>
#include <warpkit/gvt/automatic.hpp>
#include <warpkit/kernel/shell.ipp>
#include <warpkit/model/messages.ipp>
#include <warpkit/placement/directory.ipp>
#include <warpkit/runtime/effects.ipp>
#include <warpkit/transport/simulated.hpp>
#include <warpkit/transport/threads.hpp>
#include <warpkit/transport/threads.ipp>
#include <warpkit/worker/worker.hpp>

namespace warpkit::detail {

std::string PolicyFacts::listed(const Layout& layout) const {
  std::string all;
  for (std::string_view name : names) {
    if (name == gvt::Automatic::name) name = gvt::Automatic::choice(layout);
    if (!name.empty()) add_to_list(all, name);
  }
  return all;
}

std::unique_ptr<Network> connect_as_chosen(const Options& options) {
  if (options.transport && !options.sequential) return options.transport.connect(options.threads);
  return transport::Threads{}.connect(options.sequential ? 1 : options.threads);
}

Ending run_workers(Session& session, std::span<const UniquePtr<Kernel>> kernels, Budget* budgets,
                   const RunSegment& segment, FunctionRef<void(std::size_t, bool)> notify) {
  Vector<UniquePtr<Worker>> workers(segment.active);
  session.drive([&, first = session.layout().first()](WorkerId worker) {
    const std::size_t index = worker - first;
    if (!workers[index]) [[unlikely]] {
      notify(index, false);
      workers[index].reset(
          new Worker(*kernels[index], session.network().link(worker), budgets[index], segment));
    }
    const Step step = workers[index]->step();
    if (step == Step::done) notify(index, true);
    return step;
  });
  return workers[0]->ending();
}

void migrate_in_bulk(const Migration& migration) { BulkMigration(migration).run(); }

UniquePtr<Director> make_governor(const BalanceLimits& limits) {
  return UniquePtr<Director>(new Governor(limits));
}

UniquePtr<Engine> make_engine(Options&& options, const Algorithms& algorithms,
                              UniquePtr<AnyObserver>&& observer) {
  return UniquePtr<Engine>(new ProcessEngine(std::move(options), algorithms, std::move(observer)));
}

}  // namespace warpkit::detail

#if defined(WARPKIT_COMPILED_ONCE) || defined(WARPKIT_COMPILE_HERE)
template std::unique_ptr<warpkit::detail::Network> warpkit::transport::Simulated::connect(
    unsigned) const;
namespace warpkit::detail {
template void declare_links(Engine&, LpId, LpId, std::function<void(LpId, Vector<LinkEnd>&)>&&);
template UniquePtr<AnyGvt> make_gvt<gvt::Automatic>(Setting&);
template UniquePtr<AnyGvt> make_gvt<gvt::Blocking>(Setting&);
}  // namespace warpkit::detail
#endif
