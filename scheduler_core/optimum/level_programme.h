#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "scheduler_core/optimum/problem.h"

namespace fairfill::optimum {

// What a linear programme asks of one group's level:
//
//     level = unit · (floor + pace · progress + the filled parts of the segments)
//
// Progress is one variable for all groups, and earns 1 for each unit. Choose `unit` near the level
// that is expected: the solver's tolerances are then relative ones.
struct Goal {
  struct Segment {
    double width = 0;
    double gain = 0;      // For each unit filled.
    bool filled = false;  // At the start.
  };

  double unit = 1;
  double floor = 0;
  double pace = 0;
  std::vector<Segment> segments = {};
};

struct LevelAnswer {
  Allocation allocation = {};  // Feasible.
  Prices prices = {};
  std::vector<double> goal_prices = {};  // What one more unit of each group's floor would cost.
  std::vector<double> floor_goal_prices = {};  // The same for each of `floor_goals`.
  double progress = 0;
};

// Solves a series of linear programmes over one problem, each from the basis of the last. This is
// the only code that knows Clp. Separate objects may run at once: all that they share is a
// debugging counter in CoinFactorization, which no result depends on.
class LevelProgramme {
 public:
  // Both arguments must outlive this object.
  LevelProgramme(const Problem& problem, const Cancelled& cancelled)
      : problem_(problem), cancelled_(cancelled) {}

  // The floors must be feasible. A group must have as many segments in every call.
  //
  // `floor_goals`, which have no segments, replace the problem's first quotas: the part of each
  // that is in use must be at least the goal's level.
  absl::StatusOr<LevelAnswer> Maximise(const std::vector<Goal>& goals,
                                       const std::vector<Goal>& floor_goals = {});

 private:
  const Problem& problem_;
  const Cancelled& cancelled_;
  std::vector<unsigned char> basis_;  // Clp's status of each column, then of each row.
};

}  // namespace fairfill::optimum
