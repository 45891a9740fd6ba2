#pragma once

#include <cstddef>
#include <vector>

#include "absl/status/statusor.h"
#include "scheduler_core/optimum/grouped_cluster.h"
#include "scheduler_core/optimum/problem.h"

namespace fairfill::optimum {

// The problem in which the kinds of each pool share their capacity. It allows all that the cluster
// allows, so a bound on it is a bound on the cluster. Kinds that are alone are left as they are.
absl::StatusOr<Problem> Pool(const GroupedCluster& cluster, const std::vector<std::size_t>& pool_of,
                             const Cancelled& cancelled);

// A feasible allocation on the cluster's own kinds. The problem need not list unused options.
struct Placement {
  Problem problem = {};
  Allocation allocation = {};
};

// Spreads each pool's tasks over its kinds, giving up those that do not fit.
absl::StatusOr<Placement> Spread(const GroupedCluster& cluster,
                                 const std::vector<std::size_t>& pool_of, const Placement& pooled,
                                 const Cancelled& cancelled);

}  // namespace fairfill::optimum
