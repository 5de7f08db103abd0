// The path that release 1.0 gave this header.
#pragma once

#include <warpkit/random/random.hpp>
