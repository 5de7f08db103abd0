// The default: gvt::Orchestra, but on many processes gvt::Pipelined, whose reductions do not grow
// with their number.
#pragma once

#include <warpkit/gvt/orchestra.hpp>
#include <warpkit/gvt/pipelined.hpp>

namespace warpkit::gvt {

/// The default: Orchestra on up to 8 processes, and Pipelined on more.
class Automatic {
 public:
  static constexpr Axis axis = Axis::gvt;
  static constexpr std::string_view name = "gvt::Automatic";

  explicit Automatic(const Setting& setting) : many_(setting) {
    if (!detail::is_wide(setting.layout)) few_.emplace(setting);
  }

  /// The name of the policy that it chooses for a layout.
  static std::string_view choice(const Layout& layout) {
    return detail::is_wide(layout) ? Pipelined::name : Orchestra::name;
  }

  [[nodiscard]] std::uint32_t colour() const { return few_ ? few_->colour() : many_.colour(); }
  void sent(const Envelope& envelope) { few_ ? few_->sent(envelope) : many_.sent(envelope); }
  void received(const Envelope& envelope) {
    few_ ? few_->received(envelope) : many_.received(envelope);
  }
  std::optional<Report> poll(Port& port) { return few_ ? few_->poll(port) : many_.poll(port); }

 private:
  std::optional<Orchestra> few_;
  Pipelined many_;
};

}  // namespace warpkit::gvt
