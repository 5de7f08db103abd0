#include "choices.hpp"
#include "synthetic/flags.hpp"

int main(int argc, char** argv) { return bench::run<synthetic::Model>(argc, argv); }
