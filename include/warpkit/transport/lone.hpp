// The network of sync::Sequential: no thread, and nobody to talk to.
#pragma once

#include <warpkit/transport/network.hpp>

namespace warpkit::detail {

class LoneNetwork final : public Network {
 public:
  [[nodiscard]] const Layout& layout() const override { return layout_; }
  Link& link(WorkerId /*worker*/) override { throw Error("sync::Sequential has no network."); }
  void set_active(std::uint32_t /*count*/) override {}

  /// The one step is the whole run.
  void drive(const Stepper& step) override { step(0); }

 private:
  Layout layout_;
};

}  // namespace warpkit::detail
