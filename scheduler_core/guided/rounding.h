#pragma once

#include "scheduler_core/guided/draft.h"

namespace fairfill::guided {

// Starts an empty draft by giving each server its share of the optimum in whole tasks, the largest
// first. What is left over, or does not fit, is owed on the framework's next server.
void RoundOptimum(Draft& draft);

}  // namespace fairfill::guided
