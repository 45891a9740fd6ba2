#pragma once

#include <vector>

#include "scheduler_core/cluster/cluster.h"

namespace fairfill {

// The `most` of these servers that lack the least for one task of the framework, the closest first.
// Those that could not take it even if they were empty are left out, and those that are held for it
// count as the closest. Ties keep the order of `servers`.
std::vector<ServerSlot> ClosestServers(const Cluster& cluster, FrameworkSlot slot,
                                       const std::vector<ServerSlot>& servers, std::size_t most);

}  // namespace fairfill
