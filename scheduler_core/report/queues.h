#pragma once

#include <vector>

#include "fairfill/reports.h"
#include "scheduler_core/cluster/cluster.h"

namespace fairfill {

// Without max_tasks this is its next grant.
std::int64_t WaitingTasks(const FrameworkEntry& framework);

// In order of name, without the root.
std::vector<QueueStatus> DescribeAllQueues(const Cluster& cluster, UnixMillis now);

}  // namespace fairfill
