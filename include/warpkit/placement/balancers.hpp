// The library's balance policies. They share one protocol, balance/balancer.hpp, and differ in what
// they call load.
#pragma once

#include <warpkit/placement/balance/speculation.hpp>
#include <warpkit/placement/balance/virtual_time.hpp>
#include <warpkit/placement/balance/work.hpp>
