#pragma once

#include <vector>

#include "scheduler_core/draft/draft.h"
#include "scheduler_core/placement/placer.h"

// A handover passes room from evicted tasks to their successors. While the evicted tasks use their
// grace period, the room is reserved: it is promised.
namespace fairfill {

// Gives one job tasks in room that is free, or will be once marked tasks have left. What can start
// now is granted, and the rest is promised.
void HandOver(Draft& draft, std::vector<Assignment> tasks);

// Grants the job's promised tasks whose room is free. Returns false if the budget stopped it.
bool StartPromised(Draft& draft, FrameworkSlot member);

// A promise is a plan, not a place: tasks that wait for evictions start in free room elsewhere.
void StartPromisedElsewhere(Draft& draft, Placer& placer);

}  // namespace fairfill
