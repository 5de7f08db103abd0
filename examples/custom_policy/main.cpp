// A sync policy written outside the library, and put through the conformance suite.
#include <algorithm>
#include <iostream>

#include <warpkit/conformance.hpp>

/// Limits optimism by count, not by time: at most 32 events between two GVT rounds.
class Leash {
 public:
  static constexpr warpkit::Axis axis = warpkit::Axis::sync;
  static constexpr std::string_view name = "Leash";

  explicit Leash(const warpkit::Setting& /*setting*/) {}

  std::size_t execute(auto& desk, std::size_t batch) {
    const std::size_t done = desk.run(warpkit::never, std::min(batch, slack_));
    slack_ -= done;
    return done;
  }

  void advance(const warpkit::Progress& /*progress*/) { slack_ = length; }

 private:
  static constexpr std::size_t length = 32;
  std::size_t slack_ = length;
};

int main() {
  try {
    const warpkit::Summary hardest = warpkit::check_conformance<Leash>();
    std::cout << "Leash conforms. Its hardest run:\n" << hardest;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
