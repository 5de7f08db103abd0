#include <array>

#include "models.hpp"

int main(int argc, char** argv) {
  const std::array<comparing::Offer, 4> offers{
      {{{"phold", "PHOLD as in the papers.", 12}, papers::phold_main},
       {{"traffic", "Traffic as in the papers.", 100}, papers::traffic_main},
       {{"dragonfly", "Dragonfly as in the papers.", 5e6}, papers::dragonfly_main},
       {{"synthetic", "POSE's benchmark.", 20000}, papers::synthetic_main}}};
  return comparing::dispatch(argc, argv, offers);
}
