#include <array>
#include <limits>

#include "models.hpp"

int main(int argc, char** argv) {
  constexpr double no_end = std::numeric_limits<double>::infinity();
  const std::array<comparing::Offer, 9> offers{
      {{{"phold", "PHOLD as in the papers.", 12}, papers::phold_main},
       {{"traffic", "Traffic as in the papers.", 100}, papers::traffic_main},
       {{"dragonfly", "Dragonfly as in the papers, with no links.", 5e6}, papers::dragonfly_main},
       {{"synthetic", "POSE's benchmark.", 20000}, papers::synthetic_main},
       {{"rings", "Multiple Rings, and Marín's shapes.", no_end}, papers::rings_main},
       {{"torus", "A torus network, as in POSE.", no_end}, papers::torus_main},
       {{"trains", "Large LPs, and bursts of events.", 10}, papers::trains_main},
       {{"epidemic", "An epidemic on a contact graph.", no_end}, papers::epidemic_main},
       {{"fabric", "A switched fabric.", no_end}, papers::fabric_main}}};
  return comparing::dispatch(argc, argv, offers);
}
