#include "scheduler_core/optimum/problem.h"

#include <algorithm>
#include <numeric>

#include "fairfill/error.h"

namespace fairfill::optimum {
namespace {

ByKindAndResource Zeros(const Problem& problem) {
  ByKindAndResource zeros = problem.capacity;
  for (std::vector<double>& kind : zeros) std::fill(kind.begin(), kind.end(), 0);
  return zeros;
}

double HighestLevel(const std::vector<Option>& best_first, double tasks, bool within_capacity) {
  double level = 0;
  for (const Option& option : best_first) {
    const double taken = std::min({tasks, option.limit, within_capacity ? option.fit : kUnlimited});
    if (taken == kUnlimited) return kUnlimited;
    level += taken * option.coefficient;
    tasks -= taken;
  }
  return level;
}

void KeepWithinLimits(const Group& group, std::vector<double>& tasks) {
  double total = 0;
  for (std::size_t o = 0; o < tasks.size(); ++o) {
    tasks[o] = std::clamp(tasks[o], 0.0, group.options[o].limit);
    total += tasks[o];
  }
  if (total <= group.max_tasks) return;
  for (double& on_kind : tasks) on_kind *= group.max_tasks / total;
}

void KeepWithinQueueLimits(const Problem& problem, Allocation& allocation) {
  const std::vector<double> uses = QuotaUsesOf(problem, allocation);
  for (std::size_t g = 0; g < allocation.size(); ++g) {
    double load = 1;
    for (std::size_t q : problem.groups[g].quotas) {
      if (!problem.quotas[q].is_floor) load = std::max(load, uses[q] / problem.quotas[q].amount);
    }
    for (double& on_kind : allocation[g]) on_kind /= load;
  }
}

double WorstLoad(const Group& group, const std::vector<double>& loads) {
  double worst = 0;
  for (std::size_t r = 0; r < group.demand.size(); ++r) {
    if (group.demand[r] > 0) worst = std::max(worst, loads[r]);
  }
  return worst;
}

}  // namespace

absl::Status CheckCancelled(const Cancelled& cancelled) {
  if (!cancelled || !cancelled()) return absl::OkStatus();
  return Error(absl::StatusCode::kCancelled, {.reason = "CANCELLED"}, "the optimum was cancelled");
}

void FindHighestLevels(Group& group) {
  std::vector<Option> best_first = group.options;
  std::stable_sort(best_first.begin(), best_first.end(),
                   [](const Option& a, const Option& b) { return a.coefficient > b.coefficient; });
  group.ceiling = HighestLevel(best_first, group.max_tasks, /*within_capacity=*/false);
  group.reach = HighestLevel(best_first, group.max_tasks, /*within_capacity=*/true);
}

void Weigh(Group& group, double weight) {
  group.weight = weight;
  for (Option& option : group.options) option.coefficient /= weight;
  FindHighestLevels(group);
}

bool HasFloor(const Problem& problem, const Group& group) {
  return std::any_of(group.quotas.begin(), group.quotas.end(),
                     [&](std::size_t q) { return problem.quotas[q].is_floor; });
}

double LevelOf(const Group& group, const std::vector<double>& tasks) {
  double level = 0;
  for (std::size_t o = 0; o < tasks.size(); ++o) level += tasks[o] * group.options[o].coefficient;
  return level;
}

std::vector<double> LevelsOf(const Problem& problem, const Allocation& allocation) {
  std::vector<double> levels(allocation.size());
  for (std::size_t g = 0; g < levels.size(); ++g) {
    levels[g] = LevelOf(problem.groups[g], allocation[g]);
  }
  return levels;
}

ByKindAndResource LoadsOf(const Problem& problem, const Allocation& allocation) {
  ByKindAndResource loads = Zeros(problem);
  for (std::size_t g = 0; g < allocation.size(); ++g) {
    const Group& group = problem.groups[g];
    for (std::size_t o = 0; o < group.options.size(); ++o) {
      const std::size_t kind = group.options[o].kind;
      for (std::size_t r = 0; r < group.demand.size(); ++r) {
        if (group.demand[r] == 0) continue;
        loads[kind][r] +=
            allocation[g][o] * group.members * group.demand[r] / problem.capacity[kind][r];
      }
    }
  }
  return loads;
}

std::vector<double> QuotaUsesOf(const Problem& problem, const Allocation& allocation) {
  std::vector<double> uses(problem.quotas.size());
  for (std::size_t g = 0; g < allocation.size(); ++g) {
    const Group& group = problem.groups[g];
    const double tasks = std::accumulate(allocation[g].begin(), allocation[g].end(), 0.0);
    for (std::size_t q : group.quotas) {
      uses[q] += tasks * group.members * UsePerTask(group, problem.quotas[q]);
    }
  }
  return uses;
}

Prices ZeroPrices(const Problem& problem) {
  return {.resources = Zeros(problem),
          .max_tasks = std::vector<double>(problem.groups.size()),
          .quotas = std::vector<double>(problem.quotas.size())};
}

void MakeFeasible(const Problem& problem, Allocation& allocation) {
  for (std::size_t g = 0; g < allocation.size(); ++g) {
    KeepWithinLimits(problem.groups[g], allocation[g]);
  }
  KeepWithinQueueLimits(problem, allocation);
  const ByKindAndResource loads = LoadsOf(problem, allocation);
  for (std::size_t g = 0; g < allocation.size(); ++g) {
    const Group& group = problem.groups[g];
    for (std::size_t o = 0; o < group.options.size(); ++o) {
      allocation[g][o] /= std::max(1.0, WorstLoad(group, loads[group.options[o].kind]));
    }
  }
}

}  // namespace fairfill::optimum
