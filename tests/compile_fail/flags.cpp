// expect FAST_MATH: -fno-fast-math
#include <cstdint>

#ifdef FAST_MATH
#define __FAST_MATH__ 1  // as -ffast-math does
#endif

#include <warpkit/random/random.hpp>
