// Artificial work of a given length: a chain of dependent multiplications, calibrated once.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>

namespace example {

class Grain {
 public:
  explicit Grain(double nanoseconds = 0)
      : nanoseconds_(nanoseconds), links_(nanoseconds > 0 ? nanoseconds / link_nanoseconds() : 0) {}

  /// The simulated transport charges the work to its clock instead.
  void spend(auto& lp, double multiple = 1) const {
    if (nanoseconds_ > 0 && !lp.charge(nanoseconds_ * multiple * 1e-9))
      chain(static_cast<std::uint64_t>(links_ * multiple));
  }

 private:
  [[gnu::noinline]] static void chain(std::uint64_t links) {
    std::uint64_t value = links;
    for (std::uint64_t i = 0; i < links; ++i) value = value * value + 1;
    [[maybe_unused]] const volatile std::uint64_t result = value;
  }

  /// The fastest of several tries, since a busy machine only ever adds time.
  static double link_nanoseconds() {
    static const double fastest = [] {
      constexpr std::uint64_t links = 100'000;
      double best = 1e9;
      for (int attempt = 0; attempt < 100; ++attempt) {
        const auto start = std::chrono::steady_clock::now();
        chain(links);
        const std::chrono::duration<double, std::nano> took =
            std::chrono::steady_clock::now() - start;
        best = std::min(best, took.count() / links);
      }
      return best;
    }();
    return fastest;
  }

  double nanoseconds_;
  double links_;
};

}  // namespace example
