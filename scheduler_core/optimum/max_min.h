#pragma once

#include <functional>
#include <vector>

#include "absl/status/statusor.h"
#include "scheduler_core/optimum/level_programme.h"
#include "scheduler_core/optimum/problem.h"

namespace fairfill::optimum {

// Quantities to raise, which each have a goal in a linear programme.
struct Levels {
  std::vector<double> tops;  // Where each must stop.
  std::function<absl::StatusOr<LevelAnswer>(const std::vector<Goal>&)> maximise;
  std::function<std::vector<double>(const Allocation&)> read;
  // Optional. Given the tops, with those that have stopped at their levels, it lowers any that it
  // can foresee to stop sooner. That saves a programme for each.
  std::function<void(std::vector<double>&)> foresee = {};
};

// Raises all levels together. Whoever can rise no further stays, and the rest go on. The prices are
// those of the first level at which capacity stops anyone.
absl::StatusOr<Solution> RaiseTogether(const Problem& problem, const Levels& levels);

// The same for the groups' levels.
absl::StatusOr<Solution> SolveMaxMin(const Problem& problem, const Cancelled& cancelled);

}  // namespace fairfill::optimum
