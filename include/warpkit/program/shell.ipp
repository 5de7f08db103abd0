// The bodies of the shell that a program adds to a simulation's.
//
// Most of them, and CLI11, run once and for a moment, and are left unoptimized. Each group of those
// follows all that it includes and that must stay optimized: the standard headers, which the model
// shares, and the library's own hot code. The test `project.unoptimized` checks which files the
// groups reach.
#pragma once

// clang-format off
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

WARPKIT_DETAIL_BEGIN_UNOPTIMIZED
#include <warpkit/observe/format.hpp>
#include <warpkit/observe/statistics.hpp>
#include <warpkit/snapshot/spelling.hpp>
WARPKIT_DETAIL_END_UNOPTIMIZED

#include <warpkit/program/optional_recorder.ipp>
#include <warpkit/snapshot/codecs.hpp>
#if CLI11_VERSION_MAJOR != 2 || CLI11_VERSION_MINOR > 7  // it may include other standard headers
#include <CLI/CLI.hpp>
#endif

WARPKIT_DETAIL_BEGIN_UNOPTIMIZED
#include <warpkit/program/run_flags.ipp>
#include <warpkit/snapshot/parts.hpp>
#include <warpkit/snapshot/schema.hpp>
WARPKIT_DETAIL_END_UNOPTIMIZED
// clang-format on
