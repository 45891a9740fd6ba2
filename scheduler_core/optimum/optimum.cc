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
#include "scheduler_core/optimum/pool_choice.h"
#include "scheduler_core/optimum/pooling.h"
#include "scheduler_core/optimum/portable_math.h"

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
    for (std::size_t r = 0; r < kind.capacity.size(); ++r) {
      if (kind.capacity[r] == 0) continue;
      const std::string& name = cluster.resources()[r];
      kinds[k].capacity[name] = kind.capacity[r];
      kinds[k].prices[name] = std::min(prices.resources[pool_of[k]][r] * scale, 1e300);
    }
  }
  return kinds;
}

void ShareOut(const GroupedCluster& cluster, const Placement& placement, Objective objective,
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
    if (objective == Objective::kProportional) result.scores[f] /= group.weight;
  }
}

absl::StatusOr<Optimum> Solve(const ClusterSpec& spec, const OptimumOptions& options) {
  const Cancelled& cancelled = options.cancelled;
  const bool max_min = options.objective == Objective::kMaxMin;
  FAIRFILL_ASSIGN_OR_RETURN(const GroupedCluster cluster, GroupedCluster::Make(spec, options));
  FAIRFILL_ASSIGN_OR_RETURN(const auto pool_of, ChoosePools(cluster, cancelled));
  FAIRFILL_ASSIGN_OR_RETURN(const Problem problem, Pool(cluster, pool_of, cancelled));
  FAIRFILL_ASSIGN_OR_RETURN(
      const Solution solution,
      max_min ? SolveMaxMin(problem, cancelled) : SolveConcave(problem, options.alpha, cancelled));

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
                    .approximate = pooled || !solution.converged || certificate.gap > kExactGap};
  ShareOut(cluster, placement, options.objective, result);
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
