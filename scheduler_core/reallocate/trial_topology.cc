// Trial: grants that topology would refuse once all evictions have been made.

#include <algorithm>

#include "scheduler_core/reallocate/trial.h"
#include "scheduler_core/rules/topology_rules.h"

namespace fairfill {

std::vector<TaskId> Trial::SpoiltGrants() {
  std::vector<TaskId> ids;
  std::vector<Assignment> grant;
  const auto& tasks = cluster().tasks();
  for (auto task = tasks.lower_bound(first_promised_); task != tasks.end(); ++task) {
    if (!cluster().TiesOf(task->second.framework).has_hard_rules) continue;
    ids.push_back(task->first);
    grant.push_back({task->second.framework, task->second.server, 1});
  }
  const Draft::Checkpoint before = draft_.Save();
  for (const TaskId id : ids) draft_.End(id, EndReason::kFairness);
  std::vector<TaskId> spoilt;
  for (const TopologyBreach& breach : TopologyBreaches(cluster(), grant, Counting::kRunning))
    spoilt.push_back(ids[breach.tasks - grant.data()]);
  draft_.RevertTo(before);
  return spoilt;
}

bool Trial::TakeBack(TaskId id) {
  if (!cluster().tasks().contains(id)) return false;
  const FrameworkSlot owner = cluster().tasks().at(id).framework;
  const auto members = MembersOf(cluster(), owner);
  const bool job_runs = std::ranges::any_of(members, [&](FrameworkSlot member) {
    const absl::btree_set<TaskId>& tasks = cluster().framework(member).tasks;
    return !tasks.empty() && HasStarted(*tasks.begin());
  });
  // A gang that runs counts on it for its minimum. It is left to become a promise.
  if (job_runs &&
      cluster().framework(owner).task_count <= cluster().framework(owner).gang_minimum())
    return false;
  Revoke(id, EndReason::kFairness);
  if (job_runs || !IsBelowMinimum(cluster(), owner)) return true;
  for (const FrameworkSlot member : members) {
    const absl::btree_set<TaskId>& tasks = cluster().framework(member).tasks;
    while (!tasks.empty()) Revoke(*tasks.rbegin(), EndReason::kFairness);
  }
  return true;
}

bool Trial::TakeBackSpoiltGrants() {
  if (cluster().topology().partitions_in_use() == 0) return false;
  // One that is taken back may have been what another was near.
  for (bool is_first = true;; is_first = false) {
    bool has_taken = false;
    for (const TaskId id : SpoiltGrants()) has_taken |= TakeBack(id);
    if (!has_taken) return !is_first;
    std::vector<ServerSlot> servers;
    for (const auto& [key, revocation] : revoked_) servers.push_back(revocation.task.server);
    PutBack(std::move(servers));
  }
}

}  // namespace fairfill
