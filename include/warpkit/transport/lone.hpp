// The network of sync::Sequential: no thread, and nobody to talk to.
#pragma once

#include <warpkit/transport/network.hpp>

namespace warpkit::detail {

class LoneNetwork final : public Network {
 public:
  Link& link(WorkerId /*worker*/) override { throw_error("sync::Sequential has no network."); }

  /// The one step is the whole run.
  void drive(const Stepper& step) override { step(0); }
};

}  // namespace warpkit::detail
