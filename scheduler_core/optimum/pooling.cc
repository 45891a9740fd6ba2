#include "scheduler_core/optimum/pooling.h"

#include <algorithm>

#include "base/errors.h"

namespace fairfill::optimum {
namespace {

constexpr std::size_t kMostBalancingRounds = 100;
constexpr std::size_t kBalancingSteps = 50'000'000;  // Rounds times options.

std::vector<Option> PoolOptions(const std::vector<Option>& options,
                                const std::vector<std::size_t>& pool_of,
                                const std::vector<std::size_t>& pool_sizes) {
  std::vector<Option> pooled(pool_sizes.size(), {.limit = 0, .coefficient = 0});
  for (const Option& option : options) {
    const std::size_t pool = pool_of[option.kind];
    Option& sum = pooled[pool];
    sum.kind = pool;
    sum.fit += option.fit;
    // In a shared pool, capacity no longer keeps a group to the servers where it may run.
    sum.limit += pool_sizes[pool] == 1 ? option.limit : std::min(option.limit, option.fit);
    sum.coefficient = std::max(sum.coefficient, option.coefficient);
  }
  std::erase_if(pooled, [](const Option& option) { return option.fit == 0; });
  return pooled;
}

std::vector<double> TasksByPool(const Placement& pooled, std::size_t g) {
  std::vector<double> tasks(pooled.problem.capacity.size());
  const std::vector<Option>& options = pooled.problem.groups[g].options;
  for (std::size_t o = 0; o < options.size(); ++o) tasks[options[o].kind] = pooled.allocation[g][o];
  return tasks;
}

// Scales a group's tasks so that each pool has as many as the pooled solution gave it.
void MatchPools(const Group& group, const std::vector<std::size_t>& pool_of,
                const std::vector<double>& wanted, std::vector<double>& tasks) {
  std::vector<double> present(wanted.size());
  for (std::size_t o = 0; o < tasks.size(); ++o)
    present[pool_of[group.options[o].kind]] += tasks[o];
  for (std::size_t o = 0; o < tasks.size(); ++o) {
    const std::size_t pool = pool_of[group.options[o].kind];
    if (tasks[o] == 0) continue;
    tasks[o] = std::min(tasks[o] / present[pool] * wanted[pool], group.options[o].limit);
  }
}

// Thins out a group where the resources that it leans on are overloaded.
void Relieve(const Group& group, const ByKindAndResource& capacity, const ByKindAndResource& loads,
             std::vector<double>& tasks) {
  for (std::size_t o = 0; o < tasks.size(); ++o) {
    const std::size_t kind = group.options[o].kind;
    double use = 0;
    double overload = 0;
    for (std::size_t r = 0; r < group.demand.size(); ++r) {
      if (group.demand[r] == 0) continue;
      const double part = group.demand[r] / capacity[kind][r];
      use += part;
      overload += part * std::max(loads[kind][r], 1.0);
    }
    tasks[o] *= use / overload;
  }
}

}  // namespace

absl::StatusOr<Problem> Pool(const GroupedCluster& cluster, const std::vector<std::size_t>& pool_of,
                             const Cancelled& cancelled) {
  const std::size_t pools =
      pool_of.empty() ? 0 : *std::max_element(pool_of.begin(), pool_of.end()) + 1;
  Problem problem;
  problem.capacity.assign(pools, std::vector<double>(cluster.dimensions()));
  std::vector<std::size_t> pool_sizes(pools);
  const ByKindAndResource capacity = cluster.Capacity();
  for (std::size_t k = 0; k < capacity.size(); ++k) {
    ++pool_sizes[pool_of[k]];
    for (std::size_t r = 0; r < capacity[k].size(); ++r) {
      problem.capacity[pool_of[k]][r] += capacity[k][r];
    }
  }
  for (std::size_t g = 0; g < cluster.group_count(); ++g) {
    FAIRFILL_RETURN_IF_ERROR(CheckCancelled(cancelled));
    Group& group = problem.groups.emplace_back(cluster.GroupAt(g));
    group.options = PoolOptions(group.options, pool_of, pool_sizes);
    FindHighestLevels(group);
  }
  return problem;
}

absl::StatusOr<Placement> Spread(const GroupedCluster& cluster,
                                 const std::vector<std::size_t>& pool_of, const Placement& pooled,
                                 const Cancelled& cancelled) {
  Placement spread = {.problem = {.capacity = cluster.Capacity()}};
  std::vector<Group>& groups = spread.problem.groups;
  std::vector<std::vector<double>> wanted;
  std::size_t options = 1;
  for (std::size_t g = 0; g < cluster.group_count(); ++g) {
    FAIRFILL_RETURN_IF_ERROR(CheckCancelled(cancelled));
    wanted.push_back(TasksByPool(pooled, g));
    Group& group = groups.emplace_back(cluster.GroupAt(g));
    std::erase_if(group.options, [&](const Option& o) { return wanted[g][pool_of[o.kind]] == 0; });
    group.options.shrink_to_fit();
    options += group.options.size();
    std::vector<double>& tasks = spread.allocation.emplace_back();
    for (const Option& option : group.options) tasks.push_back(std::min(option.fit, option.limit));
    MatchPools(group, pool_of, wanted[g], tasks);
  }
  // Iterative proportional fitting, between the kinds' capacities and the pools' totals.
  for (std::size_t round = 0; round < std::min(kMostBalancingRounds, kBalancingSteps / options);
       ++round) {
    FAIRFILL_RETURN_IF_ERROR(CheckCancelled(cancelled));
    const ByKindAndResource loads = LoadsOf(spread.problem, spread.allocation);
    for (std::size_t g = 0; g < groups.size(); ++g) {
      Relieve(groups[g], spread.problem.capacity, loads, spread.allocation[g]);
      MatchPools(groups[g], pool_of, wanted[g], spread.allocation[g]);
    }
  }
  MakeFeasible(spread.problem, spread.allocation);
  return spread;
}

}  // namespace fairfill::optimum
