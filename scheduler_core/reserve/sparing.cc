#include "scheduler_core/reserve/sparing.h"

#include <functional>

#include "absl/container/flat_hash_set.h"
#include "scheduler_core/cluster/job.h"
#include "scheduler_core/rules/conflicts.h"
#include "scheduler_core/rules/rules.h"
#include "scheduler_core/rules/window_evictions.h"

namespace fairfill {
namespace {

bool IsStopping(const Cluster& cluster, TaskId id) { return cluster.marks().at(id).stopping; }

// All but the need for its room.
bool CauseRemains(const Cluster& cluster, TaskId id) {
  const auto [owner, server, start] = cluster.tasks().at(id);
  const FrameworkEntry& framework = cluster.framework(owner);
  const Eviction& eviction = cluster.marks().at(id);
  if (eviction.stopping || IsDueToLeave(cluster, id) ||
      IsInTheWayOfAPromise(cluster, {owner, server, start}))
    return true;
  switch (eviction.reason) {
    case EndReason::kFairness:
      return (framework.promised > 0 && framework.settled() >= framework.max_tasks) ||
             cluster.ReservedFor(owner, server, ReservationKind::kHandover).tasks > 0;
    case EndReason::kConsolidation:
    case EndReason::kOverfull:
    case EndReason::kWindow:
      return false;
    case EndReason::kDrain:
      return cluster.server(server).spec->state == ServerState::kDraining;
    case EndReason::kConstraint:
      return TasksThatMayStay(cluster, owner, server) <= 0;
    default:
      return true;
  }
}

// Whether the task is part of a gang that was told to stop, and to start again elsewhere.
bool MovesWhole(const Cluster& cluster, TaskId id) {
  const FrameworkSlot owner = cluster.tasks().at(id).framework;
  return EvictsWhole(cluster, owner) ||
         (cluster.framework(owner).in_gang() &&
          cluster.marks().at(id).reason == EndReason::kConsolidation);
}

// Since its job's task `marked` was told to stop. With evict_whole, one is too many.
bool MayHaveLostATask(const Cluster& cluster, const FrameworkEntry& member, TaskId marked) {
  const absl::Duration grace =
      cluster.framework(cluster.tasks().at(marked).framework).spec->grace_period;
  return (member.task_count == 0 && member.max_tasks > 0) ||
         member.past.history.last_end >=
             absl::ToUnixMillis(cluster.marks().at(marked).deadline - grace);
}

// Marked tasks that are spared together or not at all.
struct SharedFate {
  std::vector<TaskId> tasks;
  bool may_be_spared = true;
};

// A gang that was evicted whole is spared whole. If it cannot be whole again, because a task of it
// has stopped meanwhile, the rest go too.
SharedFate SharedFateOf(const Cluster& cluster, TaskId id) {
  const FrameworkSlot owner = cluster.tasks().at(id).framework;
  const bool moves_whole = MovesWhole(cluster, id);
  if (!SettlesBelowMinimum(cluster, owner) && !moves_whole) return {{id}};
  const bool evicts_whole = EvictsWhole(cluster, owner);
  const auto is_preempted = [&](TaskId task) {
    return cluster.marks().at(task).reason == EndReason::kFairness;
  };
  std::vector<TaskId> preempted;
  std::vector<TaskId> all;
  bool preempted_suffice = is_preempted(id);
  bool all_suffice = true;
  bool keeps_a_task = false;
  for (const FrameworkSlot member : MembersOf(cluster, owner)) {
    const FrameworkEntry& framework = cluster.framework(member);
    all.insert(all.end(), framework.marked.begin(), framework.marked.end());
    std::ranges::copy_if(framework.marked, std::back_inserter(preempted), is_preempted);
    preempted_suffice &=
        framework.settled() + std::ranges::count_if(framework.marked, is_preempted) >=
        framework.gang_minimum();
    all_suffice &=
        (moves_whole ? framework.task_count : framework.owned()) >= framework.gang_minimum() &&
        !(evicts_whole && MayHaveLostATask(cluster, framework, id));
    keeps_a_task |= framework.is_staying();
  }
  if (moves_whole) return {all, all_suffice};
  if (preempted_suffice) return {preempted};
  // This gang was not evicted whole. Its owner has left it below its minimum, and it still runs.
  if (keeps_a_task && preempted.empty()) return {{id}};
  return {all, all_suffice || keeps_a_task};
}

// A job that moves whole may have been promised its own room, which it needs no more if it stays.
Room RoomToStayIn(const Cluster& cluster, TaskId id) {
  const TaskEntry& task = cluster.tasks().at(id);
  const ServerRoom& server = cluster.server(task.server).room;
  Room room = server.AfterHandovers();
  for (const ReservedTasks& reserved : server.reservations()) {
    if (reserved.kind == ReservationKind::kHandover && MovesWhole(cluster, id) &&
        JobOf(cluster, reserved.framework) == JobOf(cluster, task.framework))
      room.Give(reserved.demand, reserved);
  }
  return room;
}

bool CanAllStay(const Cluster& cluster, const std::vector<TaskId>& ids) {
  absl::flat_hash_map<ServerSlot, Room> rooms;
  Request staying;
  for (const TaskId id : ids) {
    const TaskEntry& task = cluster.tasks().at(id);
    const Demand& demand = cluster.DemandOf(task.framework);
    const auto [room, is_new] = rooms.try_emplace(task.server);
    if (is_new) room->second = RoomToStayIn(cluster, id);
    room->second.Take(demand, cluster.UnitsOf(id));
    if (room->second.IsOverbookedBy(demand, cluster.UnitsOf(id)) || CauseRemains(cluster, id))
      return false;
    const FrameworkEntry& owner = cluster.framework(task.framework);
    const bool has_replacement =
        MovesWhole(cluster, id) && owner.promised >= std::ssize(owner.marked);
    if (!has_replacement) staying.push_back({task.framework, 1});
  }
  return staying.empty() || !TakesPromisedPlace(cluster, staying);
}

void SpareTogether(Draft& draft, const std::vector<TaskId>& ids) {
  const Cluster& cluster = draft.cluster();
  if (MovesWhole(cluster, ids[0]))
    draft.DropJobReservations(cluster.tasks().at(ids[0]).framework, ReservationKind::kHandover);
  for (const TaskId id : ids) draft.Spare(id);
}

}  // namespace

void SpareNeedlessEvictions(Draft& draft, const std::vector<ServerSlot>& servers) {
  const Cluster& cluster = draft.cluster();
  absl::flat_hash_set<TaskId> judged;  // A gang is judged once, and not again at each of its tasks.
  for (const ServerSlot server : servers) {
    const absl::btree_set<TaskId>& marked = cluster.server(server).marked;
    for (const TaskId id : std::vector<TaskId>(marked.begin(), marked.end())) {
      if (!marked.contains(id) || judged.contains(id) || !CanAllStay(cluster, {id})) continue;
      const auto [ids, may_be_spared] = SharedFateOf(cluster, id);
      if (ids.size() > 1) judged.insert(ids.begin(), ids.end());
      if (!may_be_spared || (ids.size() > 1 && !CanAllStay(cluster, ids))) continue;
      SpareTogether(draft, ids);
    }
  }
}

void SpareMovedTasks(Draft& draft, FrameworkSlot slot, std::int64_t count, TaskId before) {
  const Cluster& cluster = draft.cluster();
  const absl::btree_set<TaskId>& marked = cluster.framework(slot).marked;
  for (const TaskId id : std::vector<TaskId>(marked.begin(), marked.lower_bound(before))) {
    const EndReason reason = cluster.marks().at(id).reason;
    if (IsStopping(cluster, id) || IsDueToLeave(cluster, id) ||
        (reason != EndReason::kDrain && reason != EndReason::kConsolidation))
      continue;
    if (count-- <= 0) return;
    if (MovesWhole(cluster, id)) {
      const auto [ids, may_be_spared] = SharedFateOf(cluster, id);
      if (may_be_spared &&
          std::ranges::none_of(ids, std::bind_front(IsStopping, std::cref(cluster))))
        SpareTogether(draft, ids);
      return;
    }
    draft.Spare(id);
  }
}

}  // namespace fairfill
