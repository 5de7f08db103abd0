#include "choices.hpp"
#include "torus/flags.hpp"

int main(int argc, char** argv) { return bench::run<torus::Model>(argc, argv); }
