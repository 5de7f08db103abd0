// All of warpkit that needs only the standard library, threads and Boost's headers.
#pragma once
#include <warpkit/host/enter.inc>

#if __cplusplus < 202002L
#error "warpkit needs C++20: compile with -std=c++20."
#endif

#include <iostream>

// First, so that the compiler shows a short way to the messages in it.
#include <warpkit/model/rules.hpp>

#include <warpkit/balance/automatic.hpp>
#include <warpkit/balance/backlog.hpp>
#include <warpkit/balance/speculation.hpp>
#include <warpkit/balance/virtual_time.hpp>
#include <warpkit/balance/work.hpp>
#include <warpkit/cancellation/policy.hpp>
#include <warpkit/checkpoint/automatic.hpp>
#include <warpkit/checkpoint/full.hpp>
#include <warpkit/checkpoint/partial.hpp>
#include <warpkit/checkpoint/periodic.hpp>
#include <warpkit/checkpoint/reverse.hpp>
#include <warpkit/gvt/automatic.hpp>
#include <warpkit/gvt/blocking.hpp>
#include <warpkit/gvt/bucketed.hpp>
#include <warpkit/gvt/mattern.hpp>
#include <warpkit/gvt/orchestra.hpp>
#include <warpkit/gvt/pipelined.hpp>
#include <warpkit/gvt/single_phase.hpp>
#include <warpkit/hold/adaptive.hpp>
#include <warpkit/hold/fixed.hpp>
#include <warpkit/simulation.hpp>
#include <warpkit/stats/statistics.hpp>
#include <warpkit/sync/adaptive.hpp>
#include <warpkit/sync/adept.hpp>
#include <warpkit/sync/automatic.hpp>
#include <warpkit/sync/batched.hpp>
#include <warpkit/sync/bsp.hpp>
#include <warpkit/sync/conservative.hpp>
#include <warpkit/sync/optimistic.hpp>
#include <warpkit/sync/per_type.hpp>
#include <warpkit/sync/speculative.hpp>
#include <warpkit/sync/time_warp.hpp>
#include <warpkit/sync/window.hpp>
#include <warpkit/transport/simulated.hpp>
#include <warpkit/transport/threads.hpp>
#include <warpkit/version.hpp>

#include <warpkit/host/leave.inc>
