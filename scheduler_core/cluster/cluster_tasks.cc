// Cluster: tasks, marks and reservations.

#include "base/errors.h"
#include "scheduler_core/cluster/cluster.h"

namespace fairfill {

void Cluster::AddTask(TaskId id, const TaskEntry& task) {
  FrameworkEntry& framework = frameworks_[task.framework];
  ServerEntry& server = servers_[task.server];
  // A new task has the greatest id, so the hints are right but for an undo.
  tasks_.emplace_hint(tasks_.end(), id, task);
  framework.tasks.insert(framework.tasks.end(), id);
  server.tasks.insert({task.framework, id});
  next_task_id_ = std::max(next_task_id_, id + 1);

  NoteChange(task.framework, task.start);
  ++framework.task_count;
  framework.wait_since = task.start;
  AddTasks(server.used, shapes_[framework.shape].demand, 1);
  CountOnServer(task.framework, task.server, 1);
  UpdateAvailable(task.server);
}

void Cluster::RemoveTask(TaskId id, UnixMillis now) {
  if (marks_.contains(id)) SetMark(id, std::nullopt);
  const auto found = tasks_.find(id);
  FAIRFILL_CHECK(found != tasks_.end());
  const TaskEntry task = found->second;
  FrameworkEntry& framework = frameworks_[task.framework];
  ServerEntry& server = servers_[task.server];
  tasks_.erase(found);
  framework.tasks.erase(id);
  server.tasks.erase({task.framework, id});

  NoteChange(task.framework, now);
  --framework.task_count;
  AddTasks(server.used, shapes_[framework.shape].demand, -1);
  CountOnServer(task.framework, task.server, -1);
  UpdateAvailable(task.server);
}

void Cluster::SetMark(TaskId id, const std::optional<Eviction>& eviction) {
  const TaskEntry& task = tasks_.at(id);
  ServerEntry& server = servers_[task.server];
  int change = 0;
  if (const auto old = marks_.find(id); old != marks_.end()) {
    deadlines_.erase({old->second.deadline, id});
    marks_.erase(old);
    server.marked.erase(id);
    --change;
  }
  if (eviction) {
    deadlines_.emplace(eviction->deadline, id);
    marks_.emplace(id, *eviction);
    server.marked.insert(id);
    ++change;
  }
  frameworks_[task.framework].marked += change;
  AddTasks(server.leaving, ShapeOf(task.framework).demand, change);
  UpdateAvailable(task.server);
  dirt_.unsettled_frameworks.Insert(task.framework);
}

void Cluster::SetReservation(FrameworkSlot framework, ServerSlot slot, ReservationKind kind,
                             std::int64_t tasks) {
  const std::int64_t change = tasks - ReservedFor(framework, slot, kind);
  FrameworkEntry& entry = frameworks_[framework];
  std::vector<ReservedTasks>& reservations = servers_[slot].reservations;
  entry.reservations.erase({slot, kind});
  std::erase_if(reservations, [&](const ReservedTasks& reserved) {
    return reserved.framework == framework && reserved.kind == kind;
  });
  if (tasks > 0) {
    entry.reservations[{slot, kind}] = tasks;
    reservations.push_back({framework, kind, tasks});
  }
  if (kind == ReservationKind::kHandover) {
    entry.promised += change;
    promised_ += change;
    CountOnServer(framework, slot, change);
  } else {
    entry.held_back += change;
  }
  UpdateAvailable(slot);
  dirt_.unsettled_frameworks.Insert(framework);
}

std::int64_t Cluster::ReservedFor(FrameworkSlot framework, ServerSlot slot,
                                  ReservationKind kind) const {
  const auto& reservations = frameworks_[framework].reservations;
  const auto found = reservations.find({slot, kind});
  return found == reservations.end() ? 0 : found->second;
}

std::vector<ServerShare> Cluster::ReservationsOf(FrameworkSlot framework,
                                                 ReservationKind kind) const {
  std::vector<ServerShare> shares;
  for (const auto& [place, tasks] : frameworks_[framework].reservations) {
    if (place.second == kind) shares.push_back({place.first, tasks});
  }
  std::sort(shares.begin(), shares.end(), [this](const ServerShare& a, const ServerShare& b) {
    return servers_[a.server].name() < servers_[b.server].name();
  });
  return shares;
}

std::vector<TaskId> Cluster::TasksOf(FrameworkSlot framework, ServerSlot slot) const {
  const absl::btree_set<OwnedTask>& tasks = servers_[slot].tasks;
  std::vector<TaskId> ids;
  for (auto task = tasks.lower_bound({framework, 0});
       task != tasks.end() && task->framework == framework; ++task) {
    ids.push_back(TaskId{task->id});
  }
  return ids;
}

Task Cluster::Describe(TaskId id) const {
  const TaskEntry& entry = tasks_.at(id);
  Task task = {.id = id,
               .framework = frameworks_[entry.framework].name(),
               .server = servers_[entry.server].name(),
               .start_time = absl::FromUnixMillis(entry.start)};
  if (const auto mark = marks_.find(id); mark != marks_.end()) task.eviction = mark->second;
  return task;
}

}  // namespace fairfill
