#pragma once

#include "scheduler_core/guided/packing.h"

namespace fairfill::guided {

// Starts an empty packing by giving each server its share of the optimum in whole tasks, the
// largest first. What is left over, or does not fit, is owed on the framework's next server.
void RoundOptimum(Packing& packing);

}  // namespace fairfill::guided
