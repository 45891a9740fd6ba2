// Guarantees come before the objective. Each is first cut to what its queue could use. Then the
// parts of them that are met rise together, as scores do for max-min fairness, so guarantees that
// compete are shared in proportion. What each reaches is its floor.
#include "scheduler_core/optimum/quotas.h"

#include <algorithm>
#include <map>

#include "base/errors.h"
#include "scheduler_core/optimum/dense_cluster.h"
#include "scheduler_core/optimum/level_programme.h"
#include "scheduler_core/optimum/max_min.h"
#include "scheduler_core/optimum/path_weights.h"
#include "scheduler_core/optimum/size_limits.h"
#include "scheduler_core/optimum/weight_division.h"

namespace fairfill::optimum {
namespace {

// A floor gives way by this part, so that rounding cannot put it out of reach.
constexpr double kFloorSlack = 1e-9;
// A group that can have less than this part of its servers can have nothing.
constexpr double kNothing = 1e-5;

// Drops the quotas that bind nobody, and tells each group which count it.
void Attach(const QueueTree& tree, Problem& problem) {
  std::erase_if(problem.quotas, [](const Quota& quota) { return quota.amount == 0; });
  std::vector<std::vector<std::size_t>> quotas_at(tree.nodes().size());
  for (std::size_t q = 0; q < problem.quotas.size(); ++q) {
    quotas_at[problem.quotas[q].node].push_back(q);
  }
  for (Group& group : problem.groups) {
    group.quotas.clear();
    for (std::size_t n = group.leaf; n != QueueTree::kRoot; n = tree.nodes()[n].parent) {
      for (std::size_t q : quotas_at[n]) {
        if (UsePerTask(group, problem.quotas[q]) > 0) group.quotas.push_back(q);
      }
    }
  }
}

// The guarantees, or else the limits, of the resources that are demanded in each queue. A queue's
// max_tasks is one of its limits.
std::vector<Quota> StatedQuotas(const QueueTree& tree, const std::vector<std::string>& resources,
                                const Problem& problem, bool is_floor) {
  std::map<std::size_t, std::vector<bool>> demanded_at;
  for (const Group& group : problem.groups) {
    for (std::size_t n = group.leaf; n != QueueTree::kRoot; n = tree.nodes()[n].parent) {
      if (tree.nodes()[n].queue == nullptr) continue;
      std::vector<bool>& demanded = demanded_at.try_emplace(n, resources.size()).first->second;
      for (std::size_t r = 0; r < resources.size(); ++r) {
        if (group.demand[r] > 0) demanded[r] = true;
      }
    }
  }
  std::vector<Quota> quotas;
  for (const auto& [node, demanded] : demanded_at) {
    const Queue& queue = *tree.nodes()[node].queue;
    const Amounts amounts = AmountsOf(is_floor ? queue.guarantee : queue.limit, resources);
    for (std::size_t r = 0; r < resources.size(); ++r) {
      if (!demanded[r] || amounts[r] == 0) continue;
      quotas.push_back(
          {.node = node, .resource = r, .amount = InUnits(amounts[r]), .is_floor = is_floor});
    }
    if (!is_floor && queue.max_tasks) {
      quotas.push_back({.node = node, .amount = static_cast<double>(*queue.max_tasks)});
    }
  }
  return quotas;
}

// Scales each queue's floors to the proportions in which it would use them. Returns, by floor that
// is left, the part of it that the queue can use.
absl::StatusOr<std::vector<double>> ShapeFloors(const QueueTree& tree, const Cancelled& cancelled,
                                                Problem& problem) {
  FAIRFILL_ASSIGN_OR_RETURN(
      const auto division,
      WeightDivision::Make(tree, problem, DominantShareRates(problem), cancelled));
  const std::vector<double>& usable = division.usable_floors();
  std::map<std::size_t, double> part_at;
  for (std::size_t q = 0; q < usable.size(); ++q) {
    double& part = part_at[problem.quotas[q].node];
    part = std::max(part, usable[q] / problem.quotas[q].amount);
  }
  std::vector<double> parts;
  for (std::size_t q = 0; q < usable.size(); ++q) {
    Quota& quota = problem.quotas[q];
    quota.amount = usable[q] > 0 ? usable[q] / part_at[quota.node] : 0;
    if (quota.amount > 0) parts.push_back(part_at[quota.node]);
  }
  return parts;
}

// Lowers each floor to what it gets when all rise together, up to `tops`.
absl::Status RaiseFloors(const std::vector<double>& tops, const Cancelled& cancelled,
                         Problem& problem) {
  LevelProgramme programme(problem, cancelled);
  std::vector<Goal> any_level;
  any_level.reserve(problem.groups.size());
  for (const Group& group : problem.groups) {
    any_level.push_back(
        {.unit = group.reach, .segments = {{.width = group.ceiling / group.reach}}});
  }
  const auto parts_met = [&](const Allocation& allocation) {
    const std::vector<double> uses = QuotaUsesOf(problem, allocation);
    std::vector<double> parts(tops.size());
    for (std::size_t q = 0; q < tops.size(); ++q) {
      parts[q] = std::min(tops[q], uses[q] / problem.quotas[q].amount);
    }
    return parts;
  };
  const auto maximise = [&](const std::vector<Goal>& goals) {
    absl::StatusOr<LevelAnswer> answer = programme.Maximise(any_level, goals);
    if (answer.ok()) answer->goal_prices = answer->floor_goal_prices;
    return answer;
  };
  FAIRFILL_ASSIGN_OR_RETURN(
      const Solution solution,
      RaiseTogether(problem, {.tops = tops, .maximise = maximise, .read = parts_met}));
  const std::vector<double> parts = parts_met(solution.allocation);
  for (std::size_t q = 0; q < parts.size(); ++q) {
    problem.quotas[q].amount *= parts[q] * (1 - kFloorSlack);
  }
  return absl::OkStatus();
}

// Removes the groups for which the floors leave nothing, and returns which are kept. Each round
// gives a little to as many as it can of those that have had nothing yet.
absl::StatusOr<std::vector<bool>> RemoveStarved(const Cancelled& cancelled, Problem& problem) {
  const std::size_t groups = problem.groups.size();
  std::vector<Goal> goals(groups, {.unit = 0});
  Allocation sum(groups);
  for (std::size_t g = 0; g < groups; ++g) {
    sum[g].resize(problem.groups[g].options.size());
    for (const Option& o : problem.groups[g].options) goals[g].unit += o.fit * o.coefficient;
  }
  LevelProgramme programme(problem, cancelled);
  std::vector<bool> served(groups);
  double little = 0.5 / static_cast<double>(groups);
  double rounds = 0;
  for (bool served_more = true; served_more && std::count(served.begin(), served.end(), false) > 0;
       ++rounds) {
    for (std::size_t g = 0; g < groups; ++g) {
      const double ceiling = problem.groups[g].ceiling / goals[g].unit;
      const double width = served[g] ? 0 : std::min(little, ceiling);
      goals[g].segments = {{.width = width, .gain = 1}, {.width = ceiling - width}};
    }
    FAIRFILL_ASSIGN_OR_RETURN(const LevelAnswer answer, programme.Maximise(goals));
    served_more = false;
    for (std::size_t g = 0; g < groups; ++g) {
      const Group& group = problem.groups[g];
      for (std::size_t o = 0; o < sum[g].size(); ++o) sum[g][o] += answer.allocation[g][o];
      const double enough = std::min(kNothing * goals[g].unit, group.reach / 2);
      if (!served[g] && LevelOf(group, answer.allocation[g]) > enough) {
        served[g] = true;
        served_more = true;
      }
    }
    little = std::max(little / 10, 10 * kNothing);
  }
  // What rounding left to the starved must not count towards a floor.
  KeepOnly(served, problem.groups);
  KeepOnly(served, sum);
  const std::vector<double> uses = QuotaUsesOf(problem, sum);
  for (std::size_t q = 0; q < uses.size(); ++q) {
    Quota& quota = problem.quotas[q];
    if (quota.is_floor) quota.amount = std::min(quota.amount, uses[q] / rounds);
  }
  return served;
}

}  // namespace

absl::StatusOr<std::vector<bool>> AddQuotas(const QueueTree& tree,
                                            const std::vector<std::string>& resources,
                                            const Cancelled& cancelled, Problem& problem) {
  problem.quotas = StatedQuotas(tree, resources, problem, /*is_floor=*/true);
  FAIRFILL_ASSIGN_OR_RETURN(const std::vector<double> tops, ShapeFloors(tree, cancelled, problem));
  for (const Quota& limit : StatedQuotas(tree, resources, problem, /*is_floor=*/false)) {
    problem.quotas.push_back(limit);
  }
  Attach(tree, problem);
  std::size_t pairs = 0;
  for (const Group& group : problem.groups) pairs += group.quotas.size();
  FAIRFILL_RETURN_IF_ERROR(CheckSize(
      pairs, kQuotaPairs, "pairs of a distinct framework and a limit or guarantee that counts it"));
  if (tops.empty()) return std::vector<bool>(problem.groups.size(), true);

  FAIRFILL_RETURN_IF_ERROR(RaiseFloors(tops, cancelled, problem));
  Attach(tree, problem);
  FAIRFILL_ASSIGN_OR_RETURN(const std::vector<bool> served, RemoveStarved(cancelled, problem));
  Attach(tree, problem);
  return served;
}

}  // namespace fairfill::optimum
