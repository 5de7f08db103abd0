// What several suites need, compiled once.
#define SUPPORT_ELSEWHERE
#include "support/script.hpp"

#include "policies/sweep.hpp"

support::fuzz::Transcript support::expected(const fuzz::Trial& trial) {
  return fuzz::expected(trial);
}
