#pragma once

// To move a task or a whole gang is to revoke it and to place it again. The two are apart, so that
// another task can be given the room in between.

#include "scheduler_core/placement/placer.h"
#include "scheduler_core/reallocate/victims.h"

namespace fairfill {

// Returns what the job needs to be as it was, and a gang to be whole.
Request RevokeToMove(Trial& trial, const Victim& victim, EndReason reason,
                     FrameworkSlot for_framework = kNoSlot);

// Grants all of it, or nothing.
bool PlaceAgain(Trial& trial, Placer& placer, const Request& request);

}  // namespace fairfill
