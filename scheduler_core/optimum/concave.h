#pragma once

#include "absl/status/statusor.h"
#include "scheduler_core/optimum/problem.h"

namespace fairfill::optimum {

// Maximises Σ members · weight · g(level) for the g of `alpha`, which is at least 0.
absl::StatusOr<Solution> SolveConcave(const Problem& problem, double alpha,
                                      const Cancelled& cancelled);

}  // namespace fairfill::optimum
