// Cars cross a grid of intersections, each from its own source to its own destination.
// After the Traffic model in Mikida and Kale, "An Adaptive Non-Blocking GVT Algorithm".
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include <warpkit/warpkit.hpp>

#include "common/digest.hpp"
#include "common/grain.hpp"
#include "common/limits.hpp"
#include "common/tally.hpp"

namespace traffic {

enum class Variant : std::uint8_t { base, src, dest, route };

struct Parameters {
  std::uint32_t grid = 64;
  std::uint32_t cars = 16;  // per intersection
  Variant variant = Variant::base;
  double lookahead = 0.1;
  double grain = 0;  // nanoseconds of work per event
};

/// x grows to the east and y to the south, from the top left corner.
struct Place {
  std::uint16_t x = 0;
  std::uint16_t y = 0;
  bool operator==(const Place&) const = default;
};

enum Lane : std::uint8_t { west, east, north, south };

struct Car {
  Place destination;
  std::uint16_t hops = 0;
};

// The three stages of a car's passage through an intersection.
struct Arrival {
  Car car;
};
struct Choice {
  Car car;
};
struct Departure {
  Car car;
  Lane lane = west;
};

struct City {
  static constexpr double crowd_share = 0.1;

  Parameters parameters;
  example::Grain grain;

  [[nodiscard]] warpkit::LpId id_of(Place place) const {
    return place.y * parameters.grid + place.x;
  }

  [[nodiscard]] Place place_of(warpkit::LpId id) const {
    return {static_cast<std::uint16_t>(id % parameters.grid),
            static_cast<std::uint16_t>(id / parameters.grid)};
  }

  [[nodiscard]] warpkit::LpId neighbour(warpkit::LpId id, Lane lane) const {
    const std::uint32_t step = lane == west || lane == east ? 1 : parameters.grid;
    return lane == east || lane == south ? id + step : id - step;
  }

  [[nodiscard]] double stage(warpkit::Random& random) const {
    return parameters.lookahead + random.exponential(1 - parameters.lookahead);
  }

  [[nodiscard]] Place source(Place home, warpkit::Random& random) const {
    return crowds(Variant::src, random) ? in_square(0, corner(), random) : home;
  }

  [[nodiscard]] Place destination(warpkit::Random& random) const {
    const std::uint32_t side = crowds(Variant::dest, random) ? corner() : parameters.grid;
    return in_square(parameters.grid - side, side, random);
  }

 private:
  [[nodiscard]] std::uint32_t corner() const { return std::max(1U, parameters.grid / 10); }

  [[nodiscard]] bool crowds(Variant end, warpkit::Random& random) const {
    return (parameters.variant == end || parameters.variant == Variant::route) &&
           random.bernoulli(crowd_share);
  }

  static Place in_square(std::uint32_t first, std::uint32_t side, warpkit::Random& random) {
    return {static_cast<std::uint16_t>(first + random.integer(side)),
            static_cast<std::uint16_t>(first + random.integer(side))};
  }
};

struct Intersection {
  using Events = warpkit::Events<Arrival, Choice, Departure>;
  using Shared = City;

  /// Travel times are tallied as whole ticks, so that `undo` is exact.
  static constexpr double ticks_per_unit = 1e6;

  Place place;
  std::array<std::int32_t, 4> lanes{};  // cars about to leave in each direction
  std::uint32_t started = 0;
  std::int64_t hops = 0;    // of the cars that ended here
  example::Tally travel{};  // likewise; every car sets out at time 0
  example::Digest digest{};

  void start(auto& lp) {
    const City& city = lp.shared();
    for (; started < city.parameters.cars; ++started) {
      const Place source = city.source(place, lp.random());
      const Car car{.destination = city.destination(lp.random())};
      lp.send(city.id_of(source), city.stage(lp.random()), Arrival{car});
    }
  }

  std::int64_t handle(const Arrival& arrival, auto& lp) {
    begin_stage(lp);
    if (arrival.car.destination == place) {
      hops += arrival.car.hops;
      return travel.add(ticks(lp.now()));
    }
    lp.send(lp.self(), lp.shared().stage(lp.random()), Choice{arrival.car});
    return travel.max;
  }

  void undo(const Arrival& arrival, std::int64_t longest, const auto& lp) {
    if (arrival.car.destination == place) {
      hops -= arrival.car.hops;
      travel.remove(ticks(lp.now()), longest);
    }
    digest.unfold(lp);
  }

  Lane handle(const Choice& choice, auto& lp) {
    begin_stage(lp);
    const Lane lane = lane_towards(choice.car.destination, lp.random());
    ++lanes[lane];
    lp.send(lp.self(), lp.shared().stage(lp.random()), Departure{choice.car, lane});
    return lane;
  }

  void undo(const Choice& /*choice*/, Lane lane, const auto& lp) {
    --lanes[lane];
    digest.unfold(lp);
  }

  void handle(const Departure& departure, auto& lp) {
    begin_stage(lp);
    --lanes[departure.lane];
    Car car = departure.car;
    ++car.hops;
    const City& city = lp.shared();
    lp.send(city.neighbour(lp.id(), departure.lane), city.stage(lp.random()), Arrival{car});
  }

  void undo(const Departure& departure, const auto& lp) {
    ++lanes[departure.lane];
    digest.unfold(lp);
  }

 private:
  static std::int64_t ticks(double time) { return std::llround(time * ticks_per_unit); }

  void begin_stage(auto& lp) {
    digest.fold(lp);
    lp.shared().grain.spend(lp);
  }

  /// Of two lanes that both lead closer, the emptier.
  [[nodiscard]] Lane lane_towards(Place goal, warpkit::Random& random) const {
    const Lane across = goal.x < place.x ? west : east;
    const Lane along = goal.y < place.y ? north : south;
    if (goal.y == place.y) return across;
    if (goal.x == place.x) return along;
    if (lanes[across] == lanes[along]) return random.bernoulli(0.5) ? across : along;
    return lanes[across] < lanes[along] ? across : along;
  }
};

struct Results {
  std::int64_t started = 0;
  std::int64_t arrived = 0;
  std::int64_t in_lanes = 0;
  std::int64_t hops = 0;  // this and the times cover the cars that arrived
  double travel_time = 0;
  double longest_travel_time = 0;

  [[nodiscard]] double mean_hops() const {
    return example::mean(static_cast<double>(hops), arrived);
  }
  [[nodiscard]] double mean_travel_time() const { return example::mean(travel_time, arrived); }
};

struct Model {
  using Lps = warpkit::Lps<Intersection>;
  static constexpr std::uint64_t max_cars = 100'000'000;

  Parameters parameters;

  void build(auto& simulation) const {
    example::require_between("--grid", parameters.grid, 1, 4096);
    const std::uint32_t intersections = parameters.grid * parameters.grid;
    example::require_between("--cars", parameters.cars, 1, max_cars);
    example::require_between("--grid squared times --cars",
                             std::uint64_t{intersections} * parameters.cars, 1, max_cars);
    example::require_between("--lookahead", parameters.lookahead, 0, 1);
    example::require_between("--grain", parameters.grain, 0, 1e9);

    const City city{parameters, example::Grain(parameters.grain)};
    simulation.add(intersections,
                   [city](warpkit::LpId id) { return Intersection{.place = city.place_of(id)}; });
    simulation.share(city);
  }

  std::uint64_t digest(auto& simulation) const {
    return example::total_digest<Intersection>(simulation);
  }

  Results results(auto& simulation) const {
    return simulation.reduce(
        Results{}, [](const Intersection& one) { return one; },
        [](Results all, const Intersection& one) {
          all.started += one.started;
          all.arrived += one.travel.count;
          for (const std::int32_t cars : one.lanes) all.in_lanes += cars;
          all.hops += one.hops;
          all.travel_time += static_cast<double>(one.travel.sum) / Intersection::ticks_per_unit;
          all.longest_travel_time =
              std::max(all.longest_travel_time,
                       static_cast<double>(one.travel.max) / Intersection::ticks_per_unit);
          return all;
        });
  }
};

}  // namespace traffic
