#pragma once

#include "scheduler_core/placement/placer.h"
#include "scheduler_core/reallocate/trial.h"

namespace fairfill {

// Makes room for waiting tasks that fit nowhere, by moving others into the gaps. Every task that is
// moved gets its replacement, so nobody's share falls. Returns whether it changed anything.
bool Consolidate(Trial& trial, Placer& placer);

}  // namespace fairfill
