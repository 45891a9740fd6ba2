#pragma once

#include <vector>

#include "scheduler_core/optimum/problem.h"

namespace fairfill::optimum {

// Let all groups' levels rise together, each up to its top, with no lack of capacity. Lowers each
// top to the level at which a queue's limit would stop the group.
void LowerToQueueLimits(const Problem& problem, std::vector<double>& tops);

}  // namespace fairfill::optimum
