#include <array>

#include "compare/vary.hpp"

int main(int argc, char** argv) {
  using namespace comparing;
  const std::array<Offer, 3> offers{
      {{{"phold", "PHOLD under each policy on an axis.", 12}, phold_main},
       {{"traffic", "Traffic under each policy on an axis.", 100}, traffic_main},
       {{"dragonfly", "Dragonfly under each policy on an axis.", 5e6}, dragonfly_main}}};
  return dispatch(argc, argv, offers);
}
