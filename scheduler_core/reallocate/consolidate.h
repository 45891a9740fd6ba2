#pragma once

#include "scheduler_core/placement/placer.h"
#include "scheduler_core/reallocate/trial.h"

namespace fairfill {

// Makes room for waiting tasks that fit nowhere, by moving others into the gaps. Every task that is
// moved gets its replacement, so nobody's share falls. With `moves_gangs` a gang may move too, but
// only whole. Returns whether it changed anything.
bool Consolidate(Trial& trial, Placer& placer, bool moves_gangs);

}  // namespace fairfill
