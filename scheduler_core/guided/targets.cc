#include "scheduler_core/guided/targets.h"

#include <algorithm>

#include "scheduler_core/model/errors.h"

namespace fairfill::guided {
namespace {

// A resource that is free at the optimum can still run out on one server. So each costs this part
// of a whole server on top of its price.
constexpr double kBaseCost = 0.05;

void SetCosts(const ServerKind& kind, const std::vector<std::string>& resources,
              KindTarget& target) {
  double worth = 0;
  for (std::size_t r = 0; r < resources.size(); ++r) {
    const auto capacity = static_cast<double>(target.capacity[r]);
    target.parts.push_back(capacity > 0 ? 1 / capacity : 0);
    target.costs.push_back(capacity > 0 ? kind.prices.at(resources[r]) : 0);
    worth += target.costs[r] * capacity;
  }
  for (std::size_t r = 0; r < resources.size(); ++r) {
    target.costs[r] = (worth > 0 ? target.costs[r] / worth : 0) + kBaseCost * target.parts[r];
  }
}

void SetShares(const ServerKind& kind, const std::vector<FrameworkTarget>& frameworks,
               KindTarget& target) {
  target.shares = kind.shares;
  for (ServerKind::Share& share : target.shares) {
    share.tasks /= static_cast<double>(kind.servers.size());
  }
  const auto fit_of = [&](const ServerKind::Share& share) {
    return optimum::WholeTasks(frameworks[share.framework].demand, target.capacity);
  };
  std::stable_sort(target.shares.begin(), target.shares.end(),
                   [&](const auto& a, const auto& b) { return fit_of(a) < fit_of(b); });
}

}  // namespace

Targets TargetsOf(const ClusterSpec& spec, const Optimum& optimum) {
  FAIRFILL_CHECK(optimum.tasks.size() == spec.frameworks.size());
  Targets targets = {.resources = optimum::DemandedResources(spec)};
  const optimum::DistinctRules rules(spec.frameworks);
  for (std::size_t f = 0; f < spec.frameworks.size(); ++f) {
    const Framework& framework = spec.frameworks[f];
    targets.frameworks.push_back({.demand = optimum::AmountsOf(framework.demand, targets.resources),
                                  .max_per_server = framework.max_per_server.value_or(kMostTasks),
                                  .rule = rules.RuleOf(f),
                                  .weight = static_cast<double>(framework.weight),
                                  .tasks = std::max(optimum.tasks[f], 1.0)});
  }
  targets.kind_of_server.resize(spec.servers.size());
  for (const ServerKind& kind : optimum.kinds) {
    FAIRFILL_CHECK(kind.servers.back() < spec.servers.size());
    for (std::size_t server : kind.servers) targets.kind_of_server[server] = targets.kinds.size();
    KindTarget& target = targets.kinds.emplace_back();
    target.capacity = optimum::AmountsOf(kind.capacity, targets.resources);
    target.admitted_by_rule = rules.Admitting(spec.servers[kind.servers.front()]);
    SetCosts(kind, targets.resources, target);
    SetShares(kind, targets.frameworks, target);
  }
  return targets;
}

}  // namespace fairfill::guided
