#pragma once

#include <functional>
#include <vector>

#include "absl/status/statusor.h"
#include "scheduler_core/optimum/problem.h"
#include "scheduler_core/optimum/queue_tree.h"

namespace fairfill::optimum {

// How trials are solved.
struct Solver {
  // Empty if weights do not steer the objective.
  std::function<absl::StatusOr<Solution>(const Problem&, double precision)> solve;
  bool is_logarithmic = false;  // Then the scale of a group's coefficients changes nothing.
};

// By group, its tasks for each unit of weight, if a weight of 0.1 bought a dominant share of 0.1.
// With one resource, that is so.
std::vector<double> DominantShareRates(const Problem& problem);

// By group, the weight of one member in the objective. The problem's own weights are the
// frameworks', and its coefficients are not divided by them.
absl::StatusOr<std::vector<double>> FindPathWeights(const QueueTree& tree, const Problem& problem,
                                                    const Solver& solver,
                                                    const Cancelled& cancelled);

}  // namespace fairfill::optimum
