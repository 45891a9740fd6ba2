#pragma once

#include "absl/status/status.h"
#include "fairfill/plan.h"
#include "scheduler_core/cluster/cluster.h"

namespace fairfill {

// Applies a change of a plan made at `time`. The change may come from a damaged file, so one that
// does not suit the state is refused with DATA_LOSS and leaves the cluster as it was.
absl::Status Replay(const Change& change, absl::Time time, Cluster& cluster);

// The same for a grant whose slots are known to be in use.
absl::Status ReplayGrant(TaskId id, const TaskEntry& task, Cluster& cluster,
                         const Units& units = {});

// The same for what a snapshot says that the cluster has learned.
absl::Status ReplayDemandMix(DemandMix mix, Cluster& cluster);

// Whether the server's sums can hold so many more tasks, however over-full that makes it.
bool CanRecord(const Cluster& cluster, FrameworkSlot framework, ServerSlot server,
               std::int64_t tasks);

}  // namespace fairfill
