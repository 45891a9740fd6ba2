#include "scheduler_core/optimum/dense_cluster.h"

#include <algorithm>
#include <limits>
#include <map>
#include <set>

#include "scheduler_core/model/queue_path.h"

namespace fairfill::optimum {

std::vector<std::string> DemandedResources(const ClusterSpec& spec) {
  std::set<std::string> names;
  for (const Framework& framework : spec.frameworks) {
    for (const auto& [name, amount] : framework.demand) {
      if (amount > 0) names.insert(name);
    }
  }
  return {names.begin(), names.end()};
}

Amounts AmountsOf(const Resources& resources, const std::vector<std::string>& names) {
  Amounts amounts(names.size());
  for (std::size_t r = 0; r < names.size(); ++r) {
    if (const auto found = resources.find(names[r]); found != resources.end()) {
      amounts[r] = found->second;
    }
  }
  return amounts;
}

std::int64_t WholeTasks(const Amounts& demand, const Amounts& room) {
  std::int64_t tasks = std::numeric_limits<std::int64_t>::max();
  for (std::size_t r = 0; r < demand.size(); ++r) {
    if (demand[r] == 0) continue;
    if (room[r] < demand[r]) return 0;
    tasks = std::min(tasks, room[r] / demand[r]);
  }
  return tasks;
}

DistinctRules::DistinctRules(const ClusterSpec& spec) {
  std::map<std::string_view, const std::string*> selectors;
  for (const Queue& queue : spec.queues) {
    if (!queue.selector.empty()) selectors[queue.name] = &queue.selector;
  }
  std::map<std::string, std::size_t> index_of;
  for (const Framework& stated : spec.frameworks) {
    Framework framework = {
        .servers = stated.servers, .selector = stated.selector, .tolerations = stated.tolerations};
    for (std::string_view path = stated.queue; !path.empty(); path = ParentPath(path)) {
      if (const auto found = selectors.find(path); found != selectors.end())
        framework.selector = JoinSelectors(*found->second, framework.selector);
    }
    const auto [entry, is_new] = index_of.emplace(PlacementRule::KeyOf(framework), rules_.size());
    if (is_new) rules_.emplace_back(framework);
    rule_of_.push_back(entry->second);
  }
}

std::vector<bool> DistinctRules::Admitting(const Server& server) const {
  std::vector<bool> admitting(rules_.size());
  for (std::size_t i = 0; i < rules_.size(); ++i) admitting[i] = rules_[i].Admits(server);
  return admitting;
}

}  // namespace fairfill::optimum
