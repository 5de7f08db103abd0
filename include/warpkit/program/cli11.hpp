// Includes CLI11, and keeps GCC from optimizing it. It runs once, for a moment, and optimizing it
// would add a sixteenth to the time that a program takes to compile.
//
// The pragma must reach no standard header, since a model may use that too. So those that CLI11
// includes come first. The list holds for its versions 2.1 to 2.7; others are included as they are.
#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <codecvt>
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

#if !defined(__clang__) && CLI11_VERSION_MAJOR == 2 && CLI11_VERSION_MINOR <= 7
#pragma GCC push_options
#pragma GCC optimize("O0")
#include <CLI/CLI.hpp>
#pragma GCC pop_options
#else
#include <CLI/CLI.hpp>
#endif
