// Measures how far GVT moves between a send to another worker and its cancellation (Mikida and
// Kale, table 4). It follows one send in 16.
#pragma once

#include <map>
#include <vector>

#include <warpkit/program.hpp>

namespace papers {

class Lag {
 public:
  static constexpr warpkit::Axis axis = warpkit::Axis::observe;
  static constexpr std::string_view name = "Lag";

  struct Probe {
    const warpkit::Setting* setting;
    warpkit::Stamp gvt = 0;
    std::map<warpkit::Key, warpkit::Stamp> sent_at{};
    double total = 0;
    double count = 0;

    void staged(const warpkit::EventHeader& event, bool is_local) {
      if (!is_local && (event.key.count() + event.key.sender()) % 16 == 0) sent_at[event.key] = gvt;
    }

    void cancelled(const warpkit::EventHeader& event, warpkit::WorkerId /*to*/) {
      if (const auto sent = sent_at.extract(event.key)) {
        total += setting->scale.span(sent.mapped(), gvt);
        ++count;
      }
    }

    void advanced(const warpkit::Progress& progress) {
      gvt = progress.gvt;
      sent_at.erase(sent_at.begin(), sent_at.lower_bound(warpkit::Key::at(gvt)));
    }
  };

  static Probe probe(const warpkit::Setting& setting) { return {&setting}; }

  void finished(const std::vector<Probe*>& probes, const warpkit::Summary& /*summary*/,
                const auto& /*exchange*/) {
    double total = 0;
    double count = 0;
    for (const Probe* each : probes) {
      total += each->total;
      count += each->count;
    }
    mean_ = count > 0 ? total / count : 0;
  }

  void add_figures(warpkit::program::Figures& figures) const {
    figures.push_back({"cancellation_lag", mean_});
  }

 private:
  double mean_ = 0;
};

}  // namespace papers
