#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "scheduler_core/optimum/problem.h"
#include "scheduler_core/optimum/queue_tree.h"

namespace fairfill::optimum {

// Gives the problem the queues' limits, and floors for as much of their guarantees as can be met.
// Groups for which the floors leave nothing are removed. Returns, by former group, which are kept.
absl::StatusOr<std::vector<bool>> AddQuotas(const QueueTree& tree,
                                            const std::vector<std::string>& resources,
                                            const Cancelled& cancelled, Problem& problem);

}  // namespace fairfill::optimum
