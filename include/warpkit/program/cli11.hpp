// Includes CLI11 unoptimized. The standard headers that it uses come first, so that they stay
// optimized for the model. The list holds for its versions 2.1 to 2.7; others are left as they are.
#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <codecvt>
#include <cstddef>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <functional>
#include <iomanip>
#include <iostream>
#include <iterator>
#include <locale>
#include <map>
#include <memory>
#include <numeric>
#include <set>
#include <sstream>
#include <utility>
#include <vector>

#include <CLI/Version.hpp>

#include <warpkit/host/unoptimized.hpp>

#if CLI11_VERSION_MAJOR == 2 && CLI11_VERSION_MINOR <= 7
WARPKIT_DETAIL_BEGIN_UNOPTIMIZED
#include <CLI/CLI.hpp>
WARPKIT_DETAIL_END_UNOPTIMIZED
#else
#include <CLI/CLI.hpp>
#endif
