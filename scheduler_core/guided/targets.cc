#include "scheduler_core/guided/targets.h"

#include <algorithm>
#include <limits>
#include <numeric>

#include "base/errors.h"

namespace fairfill::guided {
namespace {

// A resource that is free at the optimum can still run out on one server. So each costs this part
// of a whole server on top of its price.
constexpr double kBaseCost = 0.05;

// With this part of its max_tasks, a framework is taken to be held down by it.
constexpr double kAtLimit = 0.999;

void SetCosts(const ServerKind& kind, const std::vector<std::string>& resources,
              KindTarget& target) {
  double worth = 0;
  for (std::size_t r = 0; r < target.capacity.size(); ++r) {
    const auto capacity = static_cast<double>(target.capacity[r]);
    target.parts.push_back(capacity > 0 ? 1 / capacity : 0);
    target.prices.push_back(capacity > 0 && r < resources.size() ? kind.prices.at(resources[r])
                                                                 : 0);
    worth += target.prices[r] * capacity;
  }
  for (std::size_t r = 0; r < resources.size(); ++r) {
    target.costs.push_back((worth > 0 ? target.prices[r] / worth : 0) +
                           kBaseCost * target.parts[r]);
  }
  target.costs.resize(target.capacity.size());  // A device's price includes its slots.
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

// At a = 1 a framework spends its weight, and does so where a task is cheapest.
void SetUncappedTasks(const Optimum& optimum, const Targets& targets, double weight,
                      FrameworkTarget& framework) {
  double cheapest = std::numeric_limits<double>::infinity();
  for (std::size_t k = 0; k < targets.kinds.size(); ++k) {
    const KindTarget& kind = targets.kinds[k];
    const std::int64_t fit =
        std::min(optimum::WholeTasks(framework.demand, kind.capacity), framework.max_per_server);
    if (fit == 0 || !kind.admitted_by_rule[framework.rule]) continue;
    framework.tasks_alone +=
        static_cast<double>(fit) * static_cast<double>(optimum.kinds[k].servers.size());
    double price = 0;
    for (std::size_t r = 0; r < framework.demand.size(); ++r) {
      price += kind.prices[r] * static_cast<double>(framework.demand[r]);
    }
    cheapest = std::min(cheapest, price);
  }
  const double affordable = cheapest > 0 ? weight / cheapest : framework.tasks_alone;
  framework.uncapped_tasks = std::max(framework.tasks, std::min(affordable, framework.tasks_alone));
}

// With queues, a framework at its max_tasks has only the weight that it can use, and would get
// more if it could use more. This stands in for that.
double MeanWeight(const Optimum& optimum) {
  const std::vector<double>& weights = optimum.weights;
  const auto counted =
      std::count_if(weights.begin(), weights.end(), [](double w) { return w > 0; });
  return counted > 0 ? std::accumulate(weights.begin(), weights.end(), 0.0) / counted : 1;
}

}  // namespace

Targets TargetsOf(const ClusterSpec& spec, const Optimum& optimum) {
  FAIRFILL_CHECK(optimum.tasks.size() == spec.frameworks.size());
  const std::vector<std::string> resources = optimum::DemandedResources(spec);
  Targets targets = {.resources = resources, .device_rules = {spec, resources}};
  const bool has_queues = std::any_of(spec.frameworks.begin(), spec.frameworks.end(),
                                      [](const Framework& f) { return !f.queue.empty(); });
  const double spare_weight = has_queues ? MeanWeight(optimum) * kMilliPerUnit : 0;
  const optimum::DistinctRules rules(spec);
  for (std::size_t f = 0; f < spec.frameworks.size(); ++f) {
    const Framework& framework = spec.frameworks[f];
    const double path_weight =
        optimum.weights[f] > 0 ? optimum.weights[f] * kMilliPerUnit : spare_weight;
    targets.frameworks.push_back(
        {.demand =
             targets.device_rules.ExtendDemand(optimum::AmountsOf(framework.demand, resources)),
         .max_per_server = framework.max_per_server.value_or(kMostTasks),
         .rule = rules.RuleOf(f),
         .weight = has_queues ? path_weight : static_cast<double>(framework.weight),
         .tasks = optimum.tasks[f],
         .uncapped_tasks = optimum.tasks[f]});
  }
  targets.kind_of_server.resize(spec.servers.size());
  for (const ServerKind& kind : optimum.kinds) {
    FAIRFILL_CHECK(kind.servers.back() < spec.servers.size());
    for (std::size_t server : kind.servers) targets.kind_of_server[server] = targets.kinds.size();
    KindTarget& target = targets.kinds.emplace_back();
    const Server& example = spec.servers[kind.servers.front()];
    target.separate = optimum::SeparateResources(example, resources);
    target.capacity = targets.device_rules.ExtendRoom(optimum::AmountsOf(kind.capacity, resources),
                                                      target.separate);
    target.admitted_by_rule = rules.Admitting(example);
    SetCosts(kind, targets.resources, target);
    SetShares(kind, targets.frameworks, target);
  }
  for (std::size_t f = 0; f < spec.frameworks.size(); ++f) {
    const std::optional<std::int64_t>& limit = spec.frameworks[f].max_tasks;
    if (limit && optimum.tasks[f] >= kAtLimit * static_cast<double>(*limit)) {
      FrameworkTarget& framework = targets.frameworks[f];
      SetUncappedTasks(optimum, targets, std::max(framework.weight, spare_weight), framework);
    }
  }
  return targets;
}

}  // namespace fairfill::guided
