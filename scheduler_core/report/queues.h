#pragma once

#include <vector>

#include "fairfill/reports.h"
#include "scheduler_core/placement/placer.h"

namespace fairfill {

// Without max_tasks this is its next grant.
std::int64_t WaitingTasks(const FrameworkEntry& framework);

// In order of name, without the root.
std::vector<QueueStatus> DescribeAllQueues(Placer& placer, UnixMillis now);

}  // namespace fairfill
