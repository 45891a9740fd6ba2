#pragma once

#include "scheduler_core/steering/openings.h"
#include "scheduler_core/steering/optimum_cache.h"
#include "scheduler_core/steering/suggestions.h"

namespace fairfill {

// Has the guide pack the cluster's free room towards the optimum. It returns nothing if there is no
// room to fill, and an error if there is no optimum to follow.
absl::StatusOr<std::optional<Suggestions>> Suggest(Draft& draft, ServerIndex& index,
                                                   const NoRoomProofs& proofs, OptimumCache& optima,
                                                   const Suggestions* paused);

}  // namespace fairfill
