#include "scheduler_core/reserve/sparing.h"

#include "scheduler_core/cluster/job.h"
#include "scheduler_core/reserve/running_task.h"

namespace fairfill {
namespace {

// Its place under a queue's limit may be what the receiver waits for.
bool HoldsUpItsReceiver(const Cluster& cluster, const Request& staying, const Eviction& eviction) {
  const FrameworkSlot receiver = cluster.frameworks().Find(eviction.for_framework);
  return receiver != kNoSlot && cluster.framework(receiver).promised > 0 &&
         LimitPassedBy(cluster, staying, Counting::kSettled);
}

// All but the need for its room.
bool CauseRemains(const Cluster& cluster, TaskId id) {
  const auto [owner, server, start] = cluster.tasks().at(id);
  const FrameworkEntry& framework = cluster.framework(owner);
  const Eviction& eviction = cluster.marks().at(id);
  switch (eviction.reason) {
    case EndReason::kFairness:
      return (framework.promised > 0 && framework.settled() >= framework.max_tasks) ||
             cluster.ReservedFor(owner, server, ReservationKind::kHandover).tasks > 0;
    case EndReason::kConsolidation:
    case EndReason::kOverfull:
      return false;
    case EndReason::kDrain:
      return cluster.server(server).spec->state == ServerState::kDraining;
    case EndReason::kConstraint:
      return !MayStayOn(cluster, owner, server) || PastPerServerLimit(cluster, owner, server) >= 0;
    default:
      return true;
  }
}

// A gang that was evicted whole is spared whole.
std::vector<TaskId> SparedWith(const Cluster& cluster, TaskId id) {
  const FrameworkSlot owner = cluster.tasks().at(id).framework;
  if (cluster.marks().at(id).reason != EndReason::kFairness || !SettlesBelowMinimum(cluster, owner))
    return {id};
  std::vector<TaskId> preempted;
  std::vector<TaskId> all;
  bool would_be_whole = true;
  for (const FrameworkSlot member : MembersOf(cluster, owner)) {
    const FrameworkEntry& framework = cluster.framework(member);
    std::int64_t tasks = framework.settled();
    for (const TaskId other : framework.marked) {
      all.push_back(other);
      if (cluster.marks().at(other).reason != EndReason::kFairness) continue;
      preempted.push_back(other);
      ++tasks;
    }
    would_be_whole = would_be_whole && tasks >= framework.gang_minimum();
  }
  return would_be_whole ? preempted : all;
}

bool CanAllStay(const Cluster& cluster, const std::vector<TaskId>& ids) {
  absl::flat_hash_map<ServerSlot, Room> rooms;
  Request staying;
  for (const TaskId id : ids) {
    const TaskEntry& task = cluster.tasks().at(id);
    const Demand& demand = cluster.DemandOf(task.framework);
    const auto [room, is_new] = rooms.try_emplace(task.server);
    if (is_new) room->second = cluster.server(task.server).room.AfterHandovers();
    room->second.Take(demand, cluster.UnitsOf(id));
    if (room->second.IsOverbookedBy(demand, cluster.UnitsOf(id)) || CauseRemains(cluster, id))
      return false;
    staying.push_back({task.framework, 1});
  }
  return !HoldsUpItsReceiver(cluster, staying, cluster.marks().at(ids[0]));
}

}  // namespace

void SpareNeedlessEvictions(Draft& draft, ServerSlot server) {
  const Cluster& cluster = draft.cluster();
  const absl::btree_set<TaskId>& marked = cluster.server(server).marked;
  for (const TaskId id : std::vector<TaskId>(marked.begin(), marked.end())) {
    if (!marked.contains(id) || !CanAllStay(cluster, {id})) continue;
    const std::vector<TaskId> ids = SparedWith(cluster, id);
    if (ids.size() > 1 && !CanAllStay(cluster, ids)) continue;
    for (const TaskId spared : ids) draft.Spare(spared);
  }
}

void SpareMovedTasks(Draft& draft, FrameworkSlot slot, std::int64_t count, TaskId before) {
  const Cluster& cluster = draft.cluster();
  const absl::btree_set<TaskId>& marked = cluster.framework(slot).marked;
  for (const TaskId id : std::vector<TaskId>(marked.begin(), marked.lower_bound(before))) {
    const EndReason reason = cluster.marks().at(id).reason;
    if (reason != EndReason::kDrain && reason != EndReason::kConsolidation) continue;
    if (count-- <= 0) return;
    draft.Spare(id);
  }
}

}  // namespace fairfill
