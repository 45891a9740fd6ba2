// A fill ends only when each framework has all that it wants or fits nowhere. A server on which a
// framework no longer fits has run out of a resource that the framework needs, and no task takes
// more of that than the largest demand for it. That bounds the number of tasks there from below.
#include "client/command/task_limit.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "base/text.h"
#include "scheduler_core/model/limits.h"
#include "scheduler_core/model/placement_rule.h"

namespace fairfill::cli {
namespace {

// The fewest tasks that leave `capacity` without room for one more of `demand`.
template <typename Amounts>
MilliTotal FewestTasksToFill(const Amounts& capacity, const Resources& demand,
                             const Resources& largest_demand) {
  MilliTotal fewest = limits::kTasks + 1;
  for (const auto& [resource, amount] : demand) {
    if (amount == 0) continue;
    const auto has = capacity.find(resource);
    if (has == capacity.end() || has->second < amount) return 0;
    fewest = std::min<MilliTotal>(fewest, (has->second - amount) / largest_demand.at(resource) + 1);
  }
  return fewest;
}

// Gangs, a cap for each server, topology rules (another's too, by way of a group), and the limits
// and selectors of queues can stop a framework that still fits.
bool GrowsWhileItFits(const Framework& framework, bool queues_have_limits) {
  return framework.max_tasks.value_or(limits::kTasks + 1) > limits::kTasks &&
         framework.min_tasks <= 1 && framework.gang.empty() && !framework.max_per_server &&
         framework.topology.empty() && framework.groups.empty() &&
         (framework.queue.empty() || !queues_have_limits);
}

bool TakesPooledTasks(const Server& server, const Framework& framework) {
  return server.state.value_or(ServerState::kActive) == ServerState::kActive &&
         std::none_of(server.devices.begin(), server.devices.end(),
                      [&](const std::string& name) { return framework.demand.contains(name); });
}

}  // namespace

absl::Status CheckTaskLimit(const ClusterSpec& spec) {
  Resources largest_demand;
  for (const Framework& framework : spec.frameworks) {
    for (const auto& [resource, amount] : framework.demand) {
      largest_demand[resource] = std::max(largest_demand[resource], amount);
    }
  }
  ResourceSums total;
  for (const Server& server : spec.servers) {
    for (const auto& [resource, amount] : server.capacity) total[resource] += amount;
  }
  const bool queues_have_limits =
      std::any_of(spec.queues.begin(), spec.queues.end(), [](const Queue& each) {
        return !each.limit.empty() || each.max_tasks || !each.selector.empty();
      });
  int passes_left = 8;  // Over the servers, so that the check stays linear.
  for (const Framework& framework : spec.frameworks) {
    if (!GrowsWhileItFits(framework, queues_have_limits) ||
        FewestTasksToFill(total, framework.demand, largest_demand) <= limits::kTasks) {
      continue;
    }
    if (passes_left-- == 0) break;
    const PlacementRule rule(framework);
    MilliTotal tasks = 0;
    for (const Server& server : spec.servers) {
      if (!TakesPooledTasks(server, framework) || !rule.Admits(server)) continue;
      tasks += FewestTasksToFill(server.capacity, framework.demand, largest_demand);
    }
    if (tasks <= limits::kTasks) continue;
    return Error(absl::StatusCode::kFailedPrecondition, {"TASK_LIMIT"},
                 absl::StrCat("filling would pass the limit of ", limits::kTasks,
                              " tasks in the cluster; give the framework \"",
                              Printable(framework.name), "\" a larger demand, or set max_tasks"));
  }
  return absl::OkStatus();
}

}  // namespace fairfill::cli
