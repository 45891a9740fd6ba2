#pragma once

// Placing a gang whose own tasks open and close servers for each other, as under `spread`.

#include <span>

#include "scheduler_core/placement/partial_placement.h"
#include "scheduler_core/placement/room_by_domain.h"

namespace fairfill {

// Goes round the domains of the widest of `rules`, which all the parts have, and gives each task
// the first server that the hard rules allow and the soft ones like best. After a failure some
// tasks may be left placed.
bool PlaceTaskByTask(PartialPlacement& placement, Request parts,
                     std::span<const BoundRule* const> rules, std::span<const Spot> spots);

enum class SearchOutcome : std::uint8_t { kFound, kImpossible, kGaveUp };

// Tries every way to put the tasks on these servers, within a bound on the work. It is the last
// word for small gangs, whose rules can interlock in ways that no order of choices foresees.
SearchOutcome TryEveryPlacement(PartialPlacement& placement, const Request& request,
                                const std::vector<Offer>& offers);

}  // namespace fairfill
