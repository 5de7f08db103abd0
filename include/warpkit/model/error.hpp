// The path that releases 1.0 and 1.1 gave this header.
#pragma once

#include <warpkit/base/error.hpp>
