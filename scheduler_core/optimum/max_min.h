#pragma once

#include "absl/status/statusor.h"
#include "scheduler_core/optimum/problem.h"

namespace fairfill::optimum {

// Raises all levels together. Whoever can rise no further stays, and the rest go on. The prices are
// those of the first level at which capacity stops anyone.
absl::StatusOr<Solution> SolveMaxMin(const Problem& problem, const Cancelled& cancelled);

}  // namespace fairfill::optimum
