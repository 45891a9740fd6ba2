#include "scheduler_core/draft/draft.h"

namespace fairfill {
namespace {

// Upper bounds on the protobuf encoding, besides the names.
constexpr std::size_t kIdBytes = 8;
constexpr std::size_t kPlacementFraming = 14;
constexpr std::size_t kEvictionFraming = 24;

}  // namespace

Draft::Draft(Cluster& cluster, UndoLog& undo, UnixMillis now, const DraftLimits& limits)
    : cluster_(cluster), undo_(undo), now_(now), limits_(limits) {
  plan_.time = absl::FromUnixMillis(now);
}

Draft Draft::Nested() const {
  Draft nested(cluster_, undo_, now_, limits_);
  nested.reply_bytes_ = reply_bytes_;
  return nested;
}

void Draft::RevertTo(const Checkpoint& checkpoint) {
  undo_.RevertTo(checkpoint.undo_steps, cluster_);
  plan_.changes.resize(checkpoint.changes);
  reply_bytes_ = checkpoint.reply_bytes;
}

// Comes before the change itself, so that it is undone after it.
void Draft::KeepWaitSince(FrameworkSlot slot) {
  const UnixMillis since = cluster_.framework(slot).wait_since;
  undo_.Push([slot, since](Cluster& cluster) { cluster.SetWaitSince(slot, since); });
}

void Draft::PutServer(Server server) {
  const auto spec = std::make_shared<const Server>(std::move(server));
  const ServerSlot slot = cluster_.servers().Find(spec->name);
  const auto old = slot == kNoSlot ? nullptr : cluster_.server(slot).spec;
  undo_.Push([old, spec](Cluster& cluster) {
    old ? cluster.PutServer(old) : cluster.RemoveServer(cluster.servers().Find(spec->name));
  });
  cluster_.PutServer(spec);
  plan_.changes.emplace_back(ServerPut{spec});
}

void Draft::PutFramework(Framework framework) {
  const auto spec = std::make_shared<const Framework>(std::move(framework));
  const FrameworkSlot slot = cluster_.frameworks().Find(spec->name);
  const auto old = slot == kNoSlot ? nullptr : cluster_.framework(slot).spec;
  if (old) KeepWaitSince(slot);
  undo_.Push([old, spec](Cluster& cluster) {
    old ? cluster.PutFramework(old, 0)
        : cluster.RemoveFramework(cluster.frameworks().Find(spec->name));
  });
  cluster_.PutFramework(spec, now_);
  plan_.changes.emplace_back(FrameworkPut{spec});
}

void Draft::RemoveServer(ServerSlot slot) {
  const auto old = cluster_.server(slot).spec;
  undo_.Push([old](Cluster& cluster) { cluster.PutServer(old); });
  cluster_.RemoveServer(slot);
  plan_.changes.emplace_back(ServerRemoved{old->name});
}

void Draft::RemoveFramework(FrameworkSlot slot) {
  const auto old = cluster_.framework(slot).spec;
  const bool expired = cluster_.framework(slot).lease_expired;
  KeepWaitSince(slot);
  undo_.Push([old, slot, expired](Cluster& cluster) {
    cluster.PutFramework(old, 0);
    cluster.SetLeaseExpired(slot, expired, 0);
  });
  cluster_.RemoveFramework(slot);
  plan_.changes.emplace_back(FrameworkRemoved{old->name});
}

void Draft::Grant(FrameworkSlot framework, ServerSlot server, std::int64_t tasks) {
  const TaskId first = cluster_.next_task_id();
  if (!records_grants_) {
    for (TaskId id = first; id < first + tasks; ++id)
      cluster_.AddTask(id, {framework, server, now_});
    return;
  }
  undo_.Push([first, since = cluster_.framework(framework).wait_since](Cluster& cluster) {
    const FrameworkSlot owner = cluster.tasks().at(first).framework;
    for (TaskId id = cluster.next_task_id(); id > first; --id) cluster.RemoveTask(id - 1, 0);
    cluster.SetNextTaskId(first);
    cluster.SetWaitSince(owner, since);
  });
  // A plan that has come this far will likely fill its reply. Growing to that in steps is slow.
  constexpr std::size_t kLongPlan = 4096;
  if (plan_.changes.size() == kLongPlan) {
    plan_.changes.reserve(kLongPlan + limits_.reply_bytes / PlacementBytes(framework, server));
  }
  for (TaskId id = first; id < first + tasks; ++id) {
    cluster_.AddTask(id, {framework, server, now_});
    plan_.changes.emplace_back(
        TaskGranted{id, cluster_.framework(framework).name(), cluster_.server(server).name()});
  }
  reply_bytes_ += PlacementBytes(framework, server) + (tasks - 1) * kIdBytes;
}

void Draft::End(TaskId id, EndReason reason, const std::string& for_framework) {
  const TaskEntry task = cluster_.tasks().at(id);
  plan_.changes.emplace_back(TaskEnded{id, cluster_.framework(task.framework).name(),
                                       cluster_.server(task.server).name(), reason, for_framework});
  KeepWaitSince(task.framework);
  if (const auto mark = cluster_.marks().find(id); mark != cluster_.marks().end()) {
    undo_.Push([id, eviction = mark->second](Cluster& cluster) { cluster.SetMark(id, eviction); });
  }
  undo_.Push([id, task](Cluster& cluster) { cluster.AddTask(id, task); });
  cluster_.RemoveTask(id, now_);
}

void Draft::Evict(TaskId id, EndReason reason, const std::string& for_framework) {
  reply_bytes_ += EvictionBytes(id, for_framework);
  ++plan_.evictions;
  const absl::Duration grace =
      cluster_.framework(cluster_.tasks().at(id).framework).spec->grace_period;
  if (grace == absl::ZeroDuration()) {
    End(id, reason, for_framework);
  } else {
    SetMark(id, Eviction{reason, for_framework, plan_.time + grace});
  }
}

void Draft::Revive(TaskId id, const TaskEntry& task) {
  KeepWaitSince(task.framework);
  undo_.Push([id](Cluster& cluster) { cluster.RemoveTask(id, 0); });
  cluster_.AddTask(id, task);
}

void Draft::SetMark(TaskId id, const std::optional<Eviction>& eviction) {
  Task task = cluster_.Describe(id);
  undo_.Push([id, old = task.eviction](Cluster& cluster) { cluster.SetMark(id, old); });
  cluster_.SetMark(id, eviction);
  task.eviction = eviction;
  plan_.changes.emplace_back(TaskMarked{std::make_shared<const Task>(std::move(task))});
}

void Draft::Reserve(FrameworkSlot framework, ServerSlot server, ReservationKind kind,
                    std::int64_t tasks) {
  const std::int64_t old = cluster_.ReservedFor(framework, server, kind);
  if (tasks == old) return;
  undo_.Push([=](Cluster& cluster) { cluster.SetReservation(framework, server, kind, old); });
  cluster_.SetReservation(framework, server, kind, tasks);
  plan_.changes.emplace_back(ReservationPut{
      {cluster_.framework(framework).name(), cluster_.server(server).name(), kind, tasks}});
  if (tasks > 0) reply_bytes_ += PlacementBytes(framework, server);
}

void Draft::DropReservations(FrameworkSlot framework, ReservationKind kind) {
  for (const ServerShare& share : cluster_.ReservationsOf(framework, kind)) {
    Reserve(framework, share.server, kind, 0);
  }
}

void Draft::SetLeaseExpired(FrameworkSlot slot, bool expired) {
  KeepWaitSince(slot);
  undo_.Push([slot, expired](Cluster& cluster) { cluster.SetLeaseExpired(slot, !expired, 0); });
  cluster_.SetLeaseExpired(slot, expired, now_);
  plan_.changes.emplace_back(LeaseChanged{cluster_.framework(slot).name(), expired});
}

bool Draft::StopIfFull(std::size_t bytes) {
  // An empty reply always takes the next step, or no call would ever make progress.
  if (reply_bytes_ == 0 || reply_bytes_ + bytes < limits_.reply_bytes) return false;
  plan_.more = true;
  return true;
}

std::size_t Draft::PlacementBytes(FrameworkSlot framework, ServerSlot server) const {
  return cluster_.framework(framework).name().size() + cluster_.server(server).name().size() +
         kPlacementFraming + kIdBytes;
}

std::size_t Draft::PlacementBytes(FrameworkSlot framework,
                                  const std::vector<ServerShare>& shares) const {
  std::size_t bytes = 0;
  for (const ServerShare& share : shares) {
    // A share may be listed twice: as started in part, and as reserved for the rest.
    bytes += std::min<std::size_t>(share.tasks, 2) * PlacementBytes(framework, share.server) +
             share.tasks * kIdBytes;
  }
  return bytes;
}

std::size_t Draft::EvictionBytes(TaskId id, const std::string& for_framework) const {
  const TaskEntry& task = cluster_.tasks().at(id);
  return PlacementBytes(task.framework, task.server) + for_framework.size() + kEvictionFraming;
}

}  // namespace fairfill
