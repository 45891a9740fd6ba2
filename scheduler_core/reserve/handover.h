#pragma once

#include <vector>

#include "scheduler_core/draft/draft.h"

// A handover passes room from evicted tasks to their successors. While the evicted tasks use their
// grace period, the room is reserved.
namespace fairfill {

// Gives a framework tasks in room that is free, or will be once marked tasks have left. What can
// start now is granted, and the rest is reserved.
void HandOver(Draft& draft, FrameworkSlot framework, const std::vector<ServerShare>& shares);

// Also cancels the other reservations of a gang that loses one.
void CancelReservationsOn(Draft& draft, ServerSlot server);

// Restores the rules on reservations after any change: drops those that can no longer be kept,
// grants the handovers whose room is free, and spares marked tasks whose room nobody needs.
void Settle(Draft& draft);

}  // namespace fairfill
