#include "scheduler_core/optimum/limit_levels.h"

#include <algorithm>
#include <set>
#include <utility>

namespace fairfill::optimum {
namespace {

// A group that a limit counts.
struct Consumer {
  std::size_t group = 0;
  double use_per_level = 0;  // The least, over its options.
};

double LevelAtLimit(double limit, std::vector<Consumer>& consumers,
                    const std::vector<double>& tops) {
  std::stable_sort(consumers.begin(), consumers.end(), [&](const Consumer& a, const Consumer& b) {
    return tops[a.group] < tops[b.group];
  });
  std::vector<double> slopes(consumers.size() + 1);
  for (std::size_t i = consumers.size(); i-- > 0;) {
    slopes[i] = slopes[i + 1] + consumers[i].use_per_level;
  }
  for (std::size_t i = 0; i < consumers.size() && limit > 0; ++i) {
    const double top = tops[consumers[i].group];
    if (slopes[i] * top > limit) return limit / slopes[i];
    limit -= consumers[i].use_per_level * top;
  }
  return kUnlimited;
}

}  // namespace

void LowerToQueueLimits(const Problem& problem, std::vector<double>& tops) {
  std::vector<std::vector<Consumer>> consumers(problem.quotas.size());
  std::set<std::pair<double, std::size_t>> lowest_first;
  for (std::size_t g = 0; g < problem.groups.size(); ++g) {
    const Group& group = problem.groups[g];
    double coefficient = 0;
    for (const Option& option : group.options)
      coefficient = std::max(coefficient, option.coefficient);
    for (std::size_t q : group.quotas) {
      if (problem.quotas[q].is_floor) continue;
      const double demand = group.members * UsePerTask(group, problem.quotas[q]);
      consumers[q].push_back({.group = g, .use_per_level = demand / coefficient});
      lowest_first.emplace(0, q);
    }
  }
  // A limit that stops groups can only raise the level of another, so stale levels are too low.
  while (!lowest_first.empty()) {
    const auto [stale, q] = lowest_first.extract(lowest_first.begin()).value();
    const double level = LevelAtLimit(problem.quotas[q].amount, consumers[q], tops);
    if (level > stale) {
      lowest_first.emplace(level, q);
      continue;
    }
    for (const Consumer& c : consumers[q]) tops[c.group] = std::min(tops[c.group], level);
  }
}

}  // namespace fairfill::optimum
