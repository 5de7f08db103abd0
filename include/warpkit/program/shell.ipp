// Includes the bodies that a header-only program needs beyond those of a simulation.
//
// Most of them, and CLI11, run once and for a moment, so they are left unoptimized. A header is
// compiled where it is first included. So each unoptimized group comes after those of its includes
// that must stay optimized. The test `project.unoptimized` lists what lies between the macros, and
// fails if anything else does.
#pragma once

// clang-format off
// These would otherwise be first included between the macros, and a model may use them too.
#include <codecvt>
#include <csignal>
#include <iomanip>
#include <numeric>
#include <set>

#include <CLI/Version.hpp>

#include <warpkit/host/unoptimized.hpp>
#include <warpkit/io/text_decoder.hpp>
#include <warpkit/io/writers.hpp>
#include <warpkit/stop_on_signal.hpp>
#include <warpkit/warpkit.hpp>
#ifdef WARPKIT_HAS_MPI
#include <warpkit/transport/mpi.hpp>
#endif

// A group of their own, because the two optimized headers below include them.
WARPKIT_DETAIL_BEGIN_UNOPTIMIZED
#include <warpkit/observe/format.hpp>
#include <warpkit/observe/statistics.hpp>
#include <warpkit/snapshot/spelling.hpp>
WARPKIT_DETAIL_END_UNOPTIMIZED

#include <warpkit/program/command_line.hpp>
#include <warpkit/snapshot/codecs.hpp>
// Other versions may include standard headers that are missing above.
#if CLI11_VERSION_MAJOR != 2 || CLI11_VERSION_MINOR > 7
#include <CLI/CLI.hpp>
#endif

WARPKIT_DETAIL_BEGIN_UNOPTIMIZED
#include <warpkit/program/run_flags.ipp>
#include <warpkit/snapshot/parts.hpp>
#include <warpkit/snapshot/schema.hpp>
WARPKIT_DETAIL_END_UNOPTIMIZED
// clang-format on
