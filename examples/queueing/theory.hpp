// What queueing theory predicts for the network.
#pragma once

#include <cstdint>
#include <initializer_list>

namespace queueing {

struct Parameters {
  std::uint32_t stations = 16;
  double arrival_rate = 0.4;  // from outside, at each station
  double service_rate = 1;
  double patience = 5;  // the mean wait after which a customer gives up
  double onward = 0.5;  // the chance of visiting one more station
  double period = 2000;

  /// The rate of all arrivals at a station, from outside and from the stations.
  [[nodiscard]] double visit_rate() const { return arrival_rate / (1 - onward); }
};

/// The three means that the model measures, each for one station.
template <class T>
struct Means {
  T customers{};  // waiting or in service
  T stay{};       // the length of a visit
  T gave_up{};    // as a share of the visits
};

/// Customers move on alike whether served or not, so this is a Jackson network ("Jobshop-like
/// Queueing Systems"). Each station is in effect a birth-death chain, which n customers leave at
/// the rate service_rate + (n - 1) / patience.
inline Means<double> theory(const Parameters& parameters) {
  const double rate = parameters.visit_rate();
  double weight = 1;  // of n customers; `total` normalises it
  double total = 1;
  double customers = 0;
  double waiting = 0;
  for (std::uint64_t ahead = 0; weight > total * 1e-18; ++ahead) {
    const auto queued = static_cast<double>(ahead);
    weight *= rate / (parameters.service_rate + queued / parameters.patience);
    total += weight;
    customers += (queued + 1) * weight;
    waiting += queued * weight;
    if (total > 1e100) {  // an overloaded station's weights would overflow
      for (double* sum : {&weight, &total, &customers, &waiting}) *sum /= 1e100;
    }
  }
  return {.customers = customers / total,
          .stay = customers / total / rate,  // Little's law
          .gave_up = waiting / total / parameters.patience / rate};
}

}  // namespace queueing
