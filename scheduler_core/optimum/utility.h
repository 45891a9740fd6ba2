#pragma once

#include "scheduler_core/optimum/portable_math.h"
#include "scheduler_core/optimum/problem.h"

// A group's term of the objective, members · weight · g(level). For a large alpha it leaves the
// range of a double, so its size is carried as a logarithm.
namespace fairfill::optimum {

// The logarithm of the group's stake: level times the slope of its term, which is what 100% more
// tasks would add at that slope.
inline double LogStake(const Group& group, double level, double alpha) {
  return Log(group.members * group.weight) + (1 - alpha) * Log(level);
}

// What the term gains, in stakes, when the level is multiplied by Exp(log_factor).
inline double GainInStakes(double log_factor, double alpha) {
  return log_factor * ExpSlope((1 - alpha) * log_factor);
}

}  // namespace fairfill::optimum
