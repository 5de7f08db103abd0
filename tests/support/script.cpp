#define SUPPORT_ELSEWHERE
#include "support/script.hpp"
