// The parts of the library that depend on no model, for all the programs.
#define WARPKIT_COMPILE_HERE
#include <warpkit/program.hpp>
