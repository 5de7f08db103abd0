// Conservative windows (Nicol, "The Cost of Conservative Synchronization in Parallel Discrete Event
// Simulations"). No LP affects another sooner than the lookahead, and nothing is travelling when
// GVT is known. So every event before GVT plus the lookahead is safe, and none is logged or undone.
#pragma once

#include <algorithm>

#include <warpkit/sync/policy.hpp>

namespace warpkit::sync {

/// Executes only events that nothing can undo. Its constructor throws an Error if neither
/// Options::lookahead nor the model's least delay between workers is above 0.
class Conservative {
 public:
  static constexpr Axis axis = Axis::sync;
  static constexpr std::string_view name = "sync::Conservative";
  static constexpr bool speculates = false;

  explicit Conservative(const Setting& setting)
      : scale_(setting.scale),
        lookahead_(std::max(setting.options.lookahead, setting.least_delay)) {
    if (scale_.after(0, lookahead_) == 0) {
      detail::throw_error(
          "sync::Conservative needs Options::lookahead: the least delay of any send to another LP, "
          "greater than 0.");
    }
  }

  std::size_t execute(auto& desk, std::size_t batch) {
    return end_ == 0 ? 0 : desk.run(end_ - 1, batch);
  }

  void advance(const Progress& progress) { end_ = scale_.after(progress.gvt, lookahead_); }

  [[nodiscard]] Stamp safe_before() const { return end_; }

 private:
  TimeScale scale_;
  double lookahead_;
  Stamp end_ = 0;
};

}  // namespace warpkit::sync
