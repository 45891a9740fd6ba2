#include "fairfill/optimum.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "scheduler_core/model/validate.h"
#include "scheduler_core/optimum/concave.h"
#include "scheduler_core/optimum/dual_bound.h"
#include "scheduler_core/optimum/grouped_cluster.h"
#include "scheduler_core/optimum/max_min.h"
#include "scheduler_core/optimum/path_weights.h"
#include "scheduler_core/optimum/pool_choice.h"
#include "scheduler_core/optimum/pooling.h"
#include "scheduler_core/optimum/portable_math.h"
#include "scheduler_core/optimum/queue_tree.h"
#include "scheduler_core/optimum/quotas.h"

namespace fairfill {
namespace optimum {
namespace {

// An answer with a wider gap is called approximate.
constexpr double kExactGap = 1e-6;

absl::Status ValidateOptions(const OptimumOptions& options) {
  if (options.objective > Objective::kMaxMin) {
    return InvalidField("objective", absl::StrCat(static_cast<int>(options.objective)),
                        "is not an objective");
  }
  if (options.criterion > OptimumCriterion::kPsDsf) {
    return InvalidField("criterion", absl::StrCat(static_cast<int>(options.criterion)),
                        "is not a criterion");
  }
  if (!std::isfinite(options.alpha) || options.alpha < 0) {
    return InvalidField("alpha", absl::StrCat(options.alpha), "must be a finite number, 0 or more");
  }
  return absl::OkStatus();
}

std::vector<ServerKind> PricedKinds(const GroupedCluster& cluster,
                                    const std::vector<std::size_t>& pool_of, const Prices& prices) {
  std::vector<ServerKind> kinds(pool_of.size());
  const double scale = Exp(prices.log_scale);
  for (std::size_t k = 0; k < kinds.size(); ++k) {
    const GroupedCluster::Kind& kind = cluster.kinds()[k];
    kinds[k].servers = kind.servers;
    // More of a resource brings more of its slots too.
    const std::size_t resources = cluster.resources().size();
    std::vector<double> price = prices.resources[pool_of[k]];
    for (std::size_t d = resources; d < price.size(); ++d) {
      const std::size_t r = cluster.device_rules().ResourceOf(d - resources);
      if (kind.capacity[r] == 0) continue;
      price[r] += price[d] * InUnits(kind.capacity[d]) / InUnits(kind.capacity[r]);
    }
    for (std::size_t r = 0; r < resources; ++r) {
      if (kind.capacity[r] == 0) continue;
      const std::string& name = cluster.resources()[r];
      kinds[k].capacity[name] = kind.capacity[r];
      kinds[k].prices[name] = std::min(price[r] * scale, 1e300);
    }
  }
  return kinds;
}

void ShareOut(const GroupedCluster& cluster, const Placement& placement, bool levels_are_scores,
              Optimum& result) {
  std::vector<std::pair<std::size_t, std::size_t>> frameworks_and_groups;
  for (std::size_t g = 0; g < cluster.group_count(); ++g) {
    for (std::size_t f : cluster.MembersOf(g)) frameworks_and_groups.emplace_back(f, g);
  }
  std::sort(frameworks_and_groups.begin(), frameworks_and_groups.end());
  for (const auto& [f, g] : frameworks_and_groups) {
    const Group& group = placement.problem.groups[g];
    const std::vector<double>& tasks = placement.allocation[g];
    for (std::size_t o = 0; o < tasks.size(); ++o) {
      if (tasks[o] == 0) continue;
      result.kinds[group.options[o].kind].shares.push_back({.framework = f, .tasks = tasks[o]});
      result.tasks[f] += tasks[o];
    }
    result.tasks[f] = std::min(result.tasks[f], group.max_tasks);
    result.scores[f] = LevelOf(group, tasks);
    if (!levels_are_scores) result.scores[f] /= group.weight;
    result.weights[f] = group.weight;
  }
}

// Adds the queues' limits, guarantees and weights to the problem, and keeps the cluster in step.
absl::Status AddQueues(const QueueTree& queues, const Solver& trial_solver,
                       const Cancelled& cancelled, GroupedCluster& cluster, Problem& problem) {
  if (problem.groups.empty()) return absl::OkStatus();
  FAIRFILL_ASSIGN_OR_RETURN(const std::vector<bool> kept,
                            AddQuotas(queues, cluster.resources(), cancelled, problem));
  cluster.KeepGroups(kept);
  if (problem.groups.empty()) return absl::OkStatus();
  FAIRFILL_ASSIGN_OR_RETURN(std::vector<double> weights,
                            FindPathWeights(queues, problem, trial_solver, cancelled));
  for (std::size_t g = 0; g < weights.size(); ++g) Weigh(problem.groups[g], weights[g]);
  cluster.SetPathWeights(std::move(weights));
  return absl::OkStatus();
}

absl::StatusOr<Optimum> Solve(const ClusterSpec& spec, const OptimumOptions& options) {
  const Cancelled& cancelled = options.cancelled;
  const bool max_min = options.objective == Objective::kMaxMin;
  const auto solve = [&](const Problem& problem, double precision) {
    return max_min ? SolveMaxMin(problem, cancelled)
                   : SolveConcave(problem, options.alpha, cancelled,
                                  std::max(precision, kFinestRadius));
  };
  FAIRFILL_ASSIGN_OR_RETURN(const QueueTree queues, QueueTree::Make(spec));
  FAIRFILL_ASSIGN_OR_RETURN(GroupedCluster cluster, GroupedCluster::Make(spec, queues, options));
  FAIRFILL_ASSIGN_OR_RETURN(const auto pool_of, ChoosePools(cluster, cancelled));
  FAIRFILL_ASSIGN_OR_RETURN(Problem problem, Pool(cluster, pool_of, cancelled));
  problem.has_many_ties = !queues.IsFlat() || cluster.device_rules().size() > 0;
  if (!queues.IsFlat()) {
    Solver trial_solver = {.solve = solve, .is_logarithmic = !max_min && options.alpha == 1};
    if (!max_min && options.alpha == 0) trial_solver.solve = nullptr;
    FAIRFILL_RETURN_IF_ERROR(AddQueues(queues, trial_solver, cancelled, cluster, problem));
  }
  FAIRFILL_ASSIGN_OR_RETURN(const Solution solution, solve(problem, kFinestRadius));

  Placement placement = {.problem = problem, .allocation = solution.allocation};
  const bool pooled = problem.capacity.size() < pool_of.size();
  if (pooled) {
    FAIRFILL_ASSIGN_OR_RETURN(placement, Spread(cluster, pool_of, placement, cancelled));
  }
  const std::vector<double> levels = LevelsOf(placement.problem, placement.allocation);
  const Certificate certificate =
      max_min ? CertifyMaxMin(problem, solution.prices, levels)
              : CertifyConcave(problem, solution.prices, levels, options.alpha);

  Optimum result = {.tasks = std::vector<double>(spec.frameworks.size()),
                    .scores = std::vector<double>(spec.frameworks.size()),
                    .kinds = PricedKinds(cluster, pool_of, solution.prices),
                    .value = certificate.value,
                    .bound = certificate.bound,
                    .gap = certificate.gap,
                    .approximate = pooled || !solution.converged || certificate.gap > kExactGap,
                    .weights = std::vector<double>(spec.frameworks.size())};
  ShareOut(cluster, placement, !queues.IsFlat() || options.objective != Objective::kProportional,
           result);
  return result;
}

}  // namespace
}  // namespace optimum

absl::StatusOr<Optimum> SolveOptimum(const ClusterSpec& spec, const OptimumOptions& options) {
  FAIRFILL_RETURN_IF_ERROR(optimum::ValidateOptions(options));
  FAIRFILL_RETURN_IF_ERROR(Validate(spec));
  return optimum::Solve(spec, options);
}

}  // namespace fairfill
