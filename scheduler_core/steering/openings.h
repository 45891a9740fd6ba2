#pragma once

#include <vector>

#include "scheduler_core/cluster/job.h"
#include "scheduler_core/draft/draft.h"
#include "scheduler_core/placement/no_room_proofs.h"
#include "scheduler_core/placement/server_index.h"

namespace fairfill {

// How many tasks the framework may be given one by one: none while it is a gang below its minimum.
inline std::int64_t WantedSingly(const Cluster& cluster, FrameworkSlot slot) {
  return TasksIn(NextRequest(cluster, slot)) > 1 ? 0 : Wanted(cluster, slot);
}

// The servers that can take a task that is wanted singly, in no order. `proofs` only saves time.
std::vector<ServerSlot> FindOpenings(Draft& draft, ServerIndex& index, const NoRoomProofs& proofs);

}  // namespace fairfill
