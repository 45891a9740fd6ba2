#pragma once

#include <cstddef>
#include <vector>

#include "absl/status/statusor.h"
#include "scheduler_core/optimum/grouped_cluster.h"

namespace fairfill::optimum {

// Each kind's pool, numbered from 0 without holes. Within the exact size limits, kind k is alone in
// pool k. Past them, a pool holds kinds of similar proportions on which similar frameworks may run.
absl::StatusOr<std::vector<std::size_t>> ChoosePools(const GroupedCluster& cluster,
                                                     const Cancelled& cancelled);

}  // namespace fairfill::optimum
