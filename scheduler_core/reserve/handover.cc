#include "scheduler_core/reserve/handover.h"

#include "scheduler_core/model/limits.h"

namespace fairfill {
namespace {

constexpr ReservationKind kHandover = ReservationKind::kHandover;
constexpr ReservationKind kHoldBack = ReservationKind::kHoldBack;

// How many tasks of each share can start now. A gang starts with enough tasks or with none.
std::vector<std::int64_t> Startable(const Cluster& cluster, FrameworkSlot slot,
                                    const std::vector<ServerShare>& shares) {
  const FrameworkEntry& framework = cluster.framework(slot);
  std::vector<std::int64_t> starts;
  std::int64_t started = 0;
  std::int64_t offered = 0;
  for (const ServerShare& share : shares) {
    std::int64_t tasks = std::min(
        {share.tasks, framework.max_tasks - framework.task_count - started,
         TasksThatFit(cluster.ShapeOf(slot).demand, cluster.server(share.server).Unused())});
    if (const auto limit = framework.spec->max_per_server) {
      tasks = std::min(tasks, *limit - std::ssize(cluster.TasksOf(slot, share.server)));
    }
    starts.push_back(std::max<std::int64_t>(tasks, 0));
    started += starts.back();
    offered += share.tasks;
  }
  // A gang that its owner has released in part may still have its remaining tasks moved.
  if (started < std::min(framework.least_grant(), offered)) starts.assign(shares.size(), 0);
  return starts;
}

void Cancel(Draft& draft, FrameworkSlot slot, ServerSlot server, ReservationKind kind,
            std::int64_t tasks) {
  const Cluster& cluster = draft.cluster();
  draft.Reserve(slot, server, kind, cluster.ReservedFor(slot, server, kind) - tasks);
  const FrameworkEntry& framework = cluster.framework(slot);
  if (kind == kHoldBack || framework.settled() < framework.min_tasks)
    draft.DropReservations(slot, kind);
}

bool MayKeep(const Cluster& cluster, FrameworkSlot slot, ServerSlot server) {
  return cluster.server(server).active && !cluster.framework(slot).lease_expired &&
         cluster.gates().IsOpen(cluster.ShapeOf(slot).rule_gate, server);
}

std::int64_t PastPerServerLimit(const Cluster& cluster, FrameworkSlot slot, ServerSlot server) {
  const auto limit = cluster.framework(slot).spec->max_per_server;
  if (!limit) return 0;
  std::int64_t tasks = cluster.ReservedFor(slot, server, kHandover);
  for (const TaskId id : cluster.TasksOf(slot, server))
    tasks += cluster.marks().contains(id) ? 0 : 1;
  return tasks - *limit;
}

void CheckHandovers(Draft& draft, FrameworkSlot slot) {
  const Cluster& cluster = draft.cluster();
  const FrameworkEntry& framework = cluster.framework(slot);
  const Demand& demand = cluster.ShapeOf(slot).demand;
  for (const ServerShare& share : cluster.ReservationsOf(slot, kHandover)) {
    const std::int64_t reserved = cluster.ReservedFor(slot, share.server, kHandover);
    Amounts room = cluster.RoomAfterHandovers(share.server);
    AddTasks(room, demand, reserved);
    const std::int64_t excess = !MayKeep(cluster, slot, share.server)
                                    ? reserved
                                    : std::max({reserved - TasksThatFit(demand, room),
                                                framework.settled() - framework.max_tasks,
                                                PastPerServerLimit(cluster, slot, share.server)});
    if (excess > 0) Cancel(draft, slot, share.server, kHandover, std::min(excess, reserved));
  }
}

void CheckHolds(Draft& draft, FrameworkSlot slot) {
  const Cluster& cluster = draft.cluster();
  const FrameworkEntry& framework = cluster.framework(slot);
  for (const ServerShare& share : cluster.ReservationsOf(slot, kHoldBack)) {
    const Amounts& capacity = cluster.server(share.server).capacity;
    if (!MayKeep(cluster, slot, share.server) || framework.wanted() < framework.held_back ||
        framework.least_grant() != framework.held_back ||
        cluster.AllowedOn(slot, share.server) < share.tasks ||
        TasksThatFit(cluster.ShapeOf(slot).demand, capacity) < share.tasks) {
      return draft.DropReservations(slot, kHoldBack);
    }
  }
}

// Returns false if the reply has no room for them.
bool StartHandovers(Draft& draft, FrameworkSlot slot) {
  const std::vector<ServerShare> shares = draft.cluster().ReservationsOf(slot, kHandover);
  const std::vector<std::int64_t> starts = Startable(draft.cluster(), slot, shares);
  const bool is_gang = draft.cluster().framework(slot).least_grant() > 1;
  const bool any =
      std::any_of(starts.begin(), starts.end(), [](std::int64_t tasks) { return tasks > 0; });
  if (any && is_gang && draft.StopIfFull(draft.PlacementBytes(slot, shares))) return false;
  const FrameworkEntry& framework = draft.cluster().framework(slot);
  for (std::size_t i = 0; i < shares.size(); ++i) {
    for (std::int64_t started = 0; started < starts[i];) {
      if (framework.task_count >= framework.min_tasks && draft.StopIfFull()) return false;
      const std::int64_t tasks = std::min(starts[i] - started, limits::kStep);
      started += tasks;
      const std::size_t bytes = draft.reply_bytes();
      draft.Reserve(slot, shares[i].server, kHandover, shares[i].tasks - started);
      draft.set_reply_bytes(bytes);
      draft.Grant(slot, shares[i].server, tasks);
    }
  }
  return true;
}

void SpareNeedless(Draft& draft, ServerSlot server) {
  const Cluster& cluster = draft.cluster();
  const absl::btree_set<TaskId>& marked = cluster.server(server).marked;
  for (const TaskId id : std::vector<TaskId>(marked.begin(), marked.end())) {
    const FrameworkSlot owner = cluster.tasks().at(id).framework;
    const FrameworkEntry& framework = cluster.framework(owner);
    const bool replaced = framework.promised > 0 && framework.settled() >= framework.max_tasks;
    if (cluster.marks().at(id).reason == EndReason::kFairness && !replaced &&
        cluster.ReservedFor(owner, server, kHandover) == 0 &&
        Fits(cluster.ShapeOf(owner).demand, cluster.RoomAfterHandovers(server))) {
      draft.Spare(id);
    }
  }
}

}  // namespace

void HandOver(Draft& draft, FrameworkSlot framework, const std::vector<ServerShare>& shares) {
  const Cluster& cluster = draft.cluster();
  std::vector<std::int64_t> starts = Startable(cluster, framework, shares);
  // A gang that awaits an earlier handover starts with that one.
  const FrameworkEntry& entry = cluster.framework(framework);
  if (entry.promised > 0 && entry.least_grant() > 1) starts.assign(shares.size(), 0);
  for (std::size_t i = 0; i < shares.size(); ++i) {
    const ServerSlot server = shares[i].server;
    if (starts[i] > 0) draft.Grant(framework, server, starts[i]);
    draft.Reserve(framework, server, kHandover,
                  cluster.ReservedFor(framework, server, kHandover) + shares[i].tasks - starts[i]);
  }
}

void CancelReservationsOn(Draft& draft, ServerSlot server) {
  const Cluster& cluster = draft.cluster();
  std::vector<FrameworkSlot> slots;
  for (const ReservedTasks& reserved : cluster.server(server).reservations)
    slots.push_back(reserved.framework);
  for (const FrameworkSlot slot : cluster.frameworks().Sorted(slots)) {
    for (const ReservationKind kind : {kHandover, kHoldBack}) {
      const std::int64_t tasks = cluster.ReservedFor(slot, server, kind);
      if (tasks > 0) Cancel(draft, slot, server, kind, tasks);
    }
  }
}

void Settle(Draft& draft) {
  const Cluster& cluster = draft.cluster();
  Dirt& dirt = draft.dirt();
  while (!dirt.unsettled_servers.empty() || !dirt.unsettled_frameworks.empty()) {
    const std::vector<ServerSlot> servers = cluster.servers().Sorted(dirt.unsettled_servers.Take());
    for (const ServerSlot server : servers) {
      for (const ReservedTasks& reserved : cluster.server(server).reservations) {
        dirt.unsettled_frameworks.Insert(reserved.framework);
      }
    }
    const std::vector<FrameworkSlot> frameworks =
        cluster.frameworks().Sorted(dirt.unsettled_frameworks.Take());
    for (const FrameworkSlot slot : frameworks) CheckHandovers(draft, slot);
    bool full = false;
    for (const FrameworkSlot slot : frameworks) {
      if (cluster.framework(slot).promised > 0 && !StartHandovers(draft, slot)) {
        full = true;
        dirt.unsettled_frameworks.Insert(slot);  // For the next plan.
      }
      CheckHolds(draft, slot);
    }
    for (const ServerSlot server : servers) SpareNeedless(draft, server);
    if (full) return;
  }
}

}  // namespace fairfill
