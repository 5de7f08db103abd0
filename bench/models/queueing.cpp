#include "choices.hpp"
#include "queueing/flags.hpp"

int main(int argc, char** argv) { return bench::run<queueing::Model>(argc, argv); }
