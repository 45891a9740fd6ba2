#pragma once

#include <vector>

#include "scheduler_core/fill/server_index.h"

namespace fairfill {

// Where all of a gang's tasks would go: as many as fit on `first`, then on the servers with room
// for the most, so that it spans few. Empty if they do not all fit.
std::vector<ServerShare> SpreadGang(const Cluster& cluster, ServerIndex& index,
                                    FrameworkSlot framework, std::int64_t tasks, ServerSlot first);

}  // namespace fairfill
