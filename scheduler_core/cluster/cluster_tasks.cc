// Cluster: tasks, their units and marks, and reservations.

#include "base/errors.h"
#include "scheduler_core/cluster/job.h"

namespace fairfill {

const Units& Cluster::UnitsOf(TaskId id) const {
  static const Units* const kNone = new Units();
  const auto found = task_units_.empty() ? task_units_.end() : task_units_.find(id);
  return found == task_units_.end() ? *kNone : found->second;
}

void Cluster::AddTask(TaskId id, const TaskEntry& task, const Units& units) {
  FrameworkEntry& framework = frameworks_[task.framework];
  ServerEntry& server = servers_[task.server];
  // A new task has the greatest id, so the hints are right but for an undo.
  tasks_.emplace_hint(tasks_.end(), id, task);
  if (!units.empty()) task_units_.emplace_hint(task_units_.end(), id, units);
  framework.tasks.insert(framework.tasks.end(), id);
  server.tasks.insert({task.framework, id});
  next_task_id_ = std::max(next_task_id_, id + 1);

  NoteChange(task.framework, task.start);
  if (!framework.is_staying())
    framework.past.job_start = StartOfJob(*this, task.framework).value_or(task.start);
  if (const std::optional<UnixMillis> expiry = ExpiryOfNew(id, task)) SetExpiry(id, expiry);
  ++framework.task_count;
  UpdateWaiting(task.framework);
  framework.past.wait_since = task.start;
  server.room.CountTask(DemandOf(task.framework), units, 1);
  CountInQueues(task.framework, &Usage::running, 1);
  CountOnServer(task.framework, task.server, 1);
  CountInGroups(task.framework, task.server, {.running = 1});
  UpdateAvailable(task.server);
}

void Cluster::RemoveTask(TaskId id, UnixMillis now) {
  if (marks_.contains(id)) SetMark(id, std::nullopt);
  const auto found = tasks_.find(id);
  FAIRFILL_CHECK(found != tasks_.end());
  const TaskEntry task = found->second;
  FrameworkEntry& framework = frameworks_[task.framework];
  ServerEntry& server = servers_[task.server];
  server.room.CountTask(DemandOf(task.framework), UnitsOf(id), -1);
  tasks_.erase(found);
  task_units_.erase(id);
  SetExpiry(id, std::nullopt);
  framework.tasks.erase(id);
  server.tasks.erase({task.framework, id});

  NoteChange(task.framework, now);
  --framework.task_count;
  UpdateWaiting(task.framework);
  CountInQueues(task.framework, &Usage::running, -1);
  CountOnServer(task.framework, task.server, -1);
  CountInGroups(task.framework, task.server, {.running = -1});
  UpdateAvailable(task.server);
}

void Cluster::CountOnRoom(TaskId id, int change) {
  const TaskEntry& task = tasks_.at(id);
  ServerEntry& server = servers_[task.server];
  server.room.CountTask(DemandOf(task.framework), UnitsOf(id), change);
  if (server.marked.contains(id))
    server.room.CountMarked(DemandOf(task.framework), UnitsOf(id), change);
}

void Cluster::SetUnits(TaskId id, const Units& units) {
  CountOnRoom(id, -1);
  task_units_.erase(id);
  if (!units.empty()) task_units_.emplace(id, units);
  CountOnRoom(id, 1);
  UpdateAvailable(tasks_.at(id).server);
}

void Cluster::SetMark(TaskId id, const std::optional<Eviction>& eviction) {
  const TaskEntry& task = tasks_.at(id);
  FrameworkEntry& framework = frameworks_[task.framework];
  ServerEntry& server = servers_[task.server];
  int change = 0;
  int stopping = eviction && eviction->stopping ? 1 : 0;
  if (const auto old = marks_.find(id); old != marks_.end()) {
    stopping -= old->second.stopping ? 1 : 0;
    deadlines_.erase({old->second.deadline, id});
    marks_.erase(old);
    server.marked.erase(id);
    framework.marked.erase(id);
    --change;
  }
  if (eviction) {
    deadlines_.emplace(eviction->deadline, id);
    marks_.emplace(id, *eviction);
    server.marked.insert(id);
    framework.marked.insert(id);
    ++change;
  }
  server.room.CountMarked(DemandOf(task.framework), UnitsOf(id), change);
  CountInQueues(task.framework, &Usage::leaving, change);
  CountInGroups(task.framework, task.server, {.leaving = change});
  if (stopping != 0) {
    framework.stopping += stopping;
    if (framework.spec->max_tasks) framework.max_tasks += stopping;
    UpdateWaiting(task.framework);
  }
  UpdateAvailable(task.server);
  changed_.unreconciled_frameworks.Insert(task.framework);
}

void Cluster::SetReservation(const Assignment& reserved, ReservationKind kind) {
  const FrameworkSlot slot = reserved.framework;
  FrameworkEntry& entry = frameworks_[slot];
  const std::int64_t change =
      reserved.tasks - std::exchange(entry.reservations[{reserved.server, kind}], reserved.tasks);
  if (reserved.tasks == 0) entry.reservations.erase({reserved.server, kind});
  entry.reservations.empty() ? void(reserving_.erase(slot)) : void(reserving_.insert(slot));
  servers_[reserved.server].room.SetReservation({reserved, kind, DemandOf(slot)});
  if (kind == ReservationKind::kHandover) {
    entry.promised += change;
    promised_ += change;
    CountInQueues(slot, &Usage::promised, change);
    CountOnServer(slot, reserved.server, change);
    CountInGroups(slot, reserved.server, {.promised = change});
    // Tasks on any server may have been evicted for its place under a limit, or for `apart`.
    if (change < 0 && entry.promised == 0 &&
        (queues_.IsLimited(entry.queue) || TiesOf(slot).has_hard_rules)) {
      for (const auto& [id, eviction] : marks_)
        changed_.unreconciled_servers.Insert(tasks_.at(id).server);
    }
  } else {
    entry.held_back += change;
    if (reserved.tasks == 0) ChargeIdleRoom(reserved.server);
  }
  UpdateAvailable(reserved.server);
  changed_.unreconciled_frameworks.Insert(slot);
}

Assignment Cluster::ReservedFor(FrameworkSlot framework, ServerSlot slot,
                                ReservationKind kind) const {
  if (!frameworks_[framework].reservations.contains({slot, kind})) return {framework, slot};
  return static_cast<const Assignment&>(*servers_[slot].room.FindReservation(framework, kind));
}

std::vector<Assignment> Cluster::ReservationsOf(FrameworkSlot framework,
                                                ReservationKind kind) const {
  std::vector<Assignment> reserved;
  ForEachReservation(framework, kind, [&](const Assignment& each) { reserved.push_back(each); });
  std::sort(reserved.begin(), reserved.end(), [this](const Assignment& a, const Assignment& b) {
    return servers_[a.server].name() < servers_[b.server].name();
  });
  return reserved;
}

}  // namespace fairfill
