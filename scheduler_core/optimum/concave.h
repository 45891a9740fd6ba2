#pragma once

#include "absl/status/statusor.h"
#include "scheduler_core/optimum/problem.h"

namespace fairfill::optimum {

// Narrower chords drown in the solver's tolerance.
inline constexpr double kFinestRadius = 1e-7;

// Maximises Σ members · weight · g(level) for the g of `alpha`, which is at least 0. Levels are
// refined to within about the part `final_radius`.
absl::StatusOr<Solution> SolveConcave(const Problem& problem, double alpha,
                                      const Cancelled& cancelled,
                                      double final_radius = kFinestRadius);

}  // namespace fairfill::optimum
