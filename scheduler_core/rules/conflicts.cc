#include "scheduler_core/rules/conflicts.h"

#include <algorithm>
#include <functional>

namespace fairfill {
namespace {

bool IsHard(const BoundRule& rule, TopologyRuleKind kind) {
  return !rule.soft && rule.kind == kind && rule.segment_size == 0;
}

void ListTasksIn(const Cluster& cluster, TallyId tally, ServerSlot server,
                 std::vector<TaskId>& ids) {
  const Partition& partition = cluster.topology().PartitionOf(tally);
  const Region region = {&partition, partition.DomainOf(server)};
  const absl::btree_set<FrameworkSlot>& members = cluster.topology().GroupOf(tally).members;
  if (region.is_small()) {
    for (const ServerSlot each : region.servers()) {
      for (const OwnedTask& task : cluster.server(each).tasks) {
        if (members.contains(FrameworkSlot{task.framework})) ids.push_back(TaskId{task.id});
      }
    }
    return;
  }
  for (const FrameworkSlot member : members) {
    for (const TaskId id : cluster.framework(member).tasks) {
      if (region.Has(cluster.tasks().at(id).server)) ids.push_back(id);
    }
  }
}

}  // namespace

std::optional<std::vector<TaskId>> TasksInTheWay(const Cluster& cluster, FrameworkSlot slot,
                                                 ServerSlot server) {
  std::vector<TaskId> ids;
  for (const BoundRule& rule : cluster.TiesOf(slot).rules) {
    if (rule.soft || TasksLeftBy(cluster, rule, server) > 0) continue;
    if (rule.kind != TopologyRuleKind::kApart || !rule.counts_others) return std::nullopt;
    ListTasksIn(cluster, rule.tally, server, ids);
  }
  std::ranges::sort(ids, std::greater<>());
  ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
  return ids;
}

bool MustBeNear(const Cluster& cluster, FrameworkSlot slot, FrameworkSlot owner) {
  return std::ranges::any_of(cluster.TiesOf(slot).rules, [&](const BoundRule& rule) {
    return IsHard(rule, TopologyRuleKind::kNear) &&
           cluster.topology().GroupOf(rule.tally).members.contains(owner);
  });
}

bool MayComeBack(const Cluster& cluster, FrameworkSlot slot, ServerSlot server) {
  return std::ranges::none_of(cluster.TiesOf(slot).rules, [&](const BoundRule& rule) {
    return (IsHard(rule, TopologyRuleKind::kApart) || IsHard(rule, TopologyRuleKind::kTogether)) &&
           TasksLeftBy(cluster, rule, server) <= 0;
  });
}

bool IsInTheWayOfAPromise(const Cluster& cluster, const TaskEntry& task) {
  return std::ranges::any_of(cluster.TiesOf(task.framework).rules, [&](const BoundRule& rule) {
    const Tally& tally = cluster.topology().tally(rule.tally);
    const DomainId domain = cluster.topology().PartitionOf(rule.tally).DomainOf(task.server);
    return IsHard(rule, TopologyRuleKind::kApart) && tally.In(domain).promised > 0;
  });
}

}  // namespace fairfill
