// sync::Bsp, with a record of worker 0's supersteps for Marín's figures.
#pragma once

#include <cmath>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include <warpkit/program.hpp>

namespace papers {

class Supersteps {
 public:
  static constexpr warpkit::Axis axis = warpkit::Axis::observe;
  static constexpr std::string_view name = "Supersteps";

  /// By key, a value for each superstep.
  static inline std::map<std::string, std::vector<std::int64_t>> series;

  struct Probe {};
  static Probe probe(const warpkit::Setting& /*setting*/) { return {}; }

  static void add_figures(warpkit::program::Figures& figures) {
    for (const auto& [key, values] : series) figures.push_back({key, values});
  }
};

class WatchedBsp : public warpkit::sync::Bsp {
 public:
  explicit WatchedBsp(const warpkit::Setting& setting) : Bsp(setting), setting_(&setting) {}

  void advance(const warpkit::Progress& progress) {
    if (setting_->worker == 0) {
      const auto note = [](const char* key, auto value) {
        Supersteps::series[key].push_back(static_cast<std::int64_t>(value));
      };
      note("superstep_gvt", std::floor(setting_->scale.value(progress.gvt)));
      note("superstep_limit", limit());
      note("superstep_list", std::round(list()));
      note("superstep_barred", progress.next > barrier() && progress.next != warpkit::never);
      note("superstep_executed", progress.all.executed_events);
      note("superstep_undone", progress.all.undone_events);
    }
    Bsp::advance(progress);
  }

 private:
  const warpkit::Setting* setting_;
};

}  // namespace papers
