// A model whose LP and event go through cereal. clinic1.snapshot holds it in format 1, as release
// 74fc484 built with GCC saved three clinics at time 10; so its types must not change.
#pragma once

#include <cstdint>

#include <warpkit/adapters/cereal.hpp>

namespace clinic {

struct Referral {
  std::string patient;
  void serialize(auto& archive) { archive(patient); }
};

template <class Count>
struct Round {
  Count number = 0;
};

struct Direction {
  bool down = true;
  bool operator()(int a, int b) const { return down ? b < a : a < b; }
};

struct Clinic {
  using Next = Round<unsigned long>;
  using Events = warpkit::Events<Referral, Next>;
  std::multimap<int, std::string> waiting;
  std::unordered_map<std::string, int> visits;
  std::unordered_set<int> beds;
  std::set<int, Direction> floors;
  std::uint64_t digest = 0;

  void start(auto& lp) { lp.send(lp.id(), 1.0, Next{}); }

  void handle(const Next& round, auto& lp) {
    const std::string patient = std::to_string(lp.random().integer(20));
    lp.send((lp.id() + 1) % lp.count(), 1.5, Referral{patient});
    lp.send(lp.id(), 1.0, Next{round.number + 1});
  }

  void handle(const Referral& referral, auto& lp) {
    const int number = std::stoi(referral.patient);
    waiting.emplace(static_cast<int>(lp.now()), referral.patient);
    beds.insert(number);
    floors.insert(number);
    digest = digest * 31 + waiting.begin()->second.size() + beds.size() +
             static_cast<std::uint64_t>(++visits[referral.patient] + *floors.begin());
  }

  void serialize(auto& archive) { archive(waiting, visits, beds, floors, digest); }
};

}  // namespace clinic
