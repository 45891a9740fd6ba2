#pragma once

#include "scheduler_core/draft/draft.h"

namespace fairfill {

// Restores the rules on reservations after any change: drops those that can no longer be kept,
// grants the promised tasks whose room is free, and spares the tasks whose eviction has lost its
// cause.
void Reconcile(Draft& draft);

// Also cancels the other reservations of a gang that loses one.
void CancelReservationsOn(Draft& draft, ServerSlot server);

}  // namespace fairfill
