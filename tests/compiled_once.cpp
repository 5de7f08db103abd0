// The parts of the library that depend on no model, for all the suites.
#define WARPKIT_COMPILE_HERE
#include <warpkit/warpkit.hpp>
