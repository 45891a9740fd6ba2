#include "scheduler_core/reallocate/mend.h"

#include <tuple>

namespace fairfill {
namespace {

bool Relieves(const Demand& demand, const Amounts& room) {
  return std::any_of(demand.begin(), demand.end(),
                     [&](const Need& need) { return room[need.resource] < 0; });
}

}  // namespace

std::vector<TaskId> Mender::NewestFirst(ServerSlot server) const {
  const ServerEntry& entry = cluster().server(server);
  std::vector<TaskId> ids;
  for (const OwnedTask& task : entry.tasks) {
    if (const TaskId id = task.id; !entry.marked.contains(id)) ids.push_back(id);
  }
  std::sort(ids.begin(), ids.end(), std::greater<>());
  return ids;
}

ServerSlot Mender::NewPlace(FrameworkSlot slot) {
  const ShapeSlot shape = cluster().framework(slot).shape;
  if (without_room_.contains(shape)) return kNoSlot;
  state_.Refresh(trial_.draft().dirt());
  const ServerSlot place = state_.index.Find(cluster().ShapeOf(slot), state_.index.goal());
  if (place == kNoSlot) without_room_.insert(shape);
  return place;
}

std::optional<StuckReason> Mender::Hindrance(TaskId id, EndReason reason) {
  const FrameworkSlot slot = cluster().tasks().at(id).framework;
  if (const std::optional<StuckReason> protection = trial_.ProtectionOf(id, slot))
    return protection;
  const FrameworkEntry& owner = cluster().framework(slot);
  const bool gang_needs_it = owner.min_tasks > 1 && owner.settled() <= owner.min_tasks;
  const bool must_move =
      owner.settled() <= owner.max_tasks && (reason == EndReason::kDrain || gang_needs_it);
  if (must_move && NewPlace(slot) == kNoSlot) return StuckReason::kNoRoom;
  return std::nullopt;
}

bool Mender::Remove(TaskId id, EndReason reason) {
  if (const std::optional<StuckReason> hindrance = Hindrance(id, reason)) {
    stuck_[id] = *hindrance;
    return false;
  }
  if (!trial_.Allows({id}, 0)) return false;
  const FrameworkSlot slot = cluster().tasks().at(id).framework;
  const FrameworkEntry& owner = cluster().framework(slot);
  const ServerSlot place = owner.settled() <= owner.max_tasks ? NewPlace(slot) : kNoSlot;
  trial_.Revoke(id, reason);
  if (place != kNoSlot) trial_.draft().Grant(slot, place, 1);
  if (reason != EndReason::kDrain) without_room_.clear();  // Its old place is free now.
  return true;
}

void Mender::Drain(ServerSlot server) {
  for (const TaskId id : NewestFirst(server)) Remove(id, EndReason::kDrain);
}

bool Mender::BreaksConstraint(FrameworkSlot slot, ServerSlot server) const {
  const ShapeEntry& shape = cluster().ShapeOf(slot);
  if (cluster().gates().IsOpen(shape.gate, server)) return false;
  const FrameworkEntry& framework = cluster().framework(slot);
  return !cluster().gates().IsOpen(shape.rule_gate, server) ||
         framework.per_server.at(server) > *framework.spec->max_per_server;
}

void Mender::MendConstraints(ServerSlot server) {
  const absl::btree_set<OwnedTask>& tasks = cluster().server(server).tasks;
  const auto breaks = [&](const OwnedTask& task) {
    return BreaksConstraint(task.framework, server);
  };
  if (std::none_of(tasks.begin(), tasks.end(), breaks)) return;
  for (const TaskId id : NewestFirst(server)) {
    if (BreaksConstraint(cluster().tasks().at(id).framework, server))
      Remove(id, EndReason::kConstraint);
  }
}

void Mender::MendOverfull(ServerSlot server) {
  if (!cluster().server(server).overfull()) return;
  const auto demand_of = [&](TaskId id) -> const Demand& {
    return cluster().ShapeOf(cluster().tasks().at(id).framework).demand;
  };
  // Take the newest tasks until the rest fit, and then leave those that need not have gone.
  Amounts room = cluster().server(server).Unused();
  std::vector<TaskId> chosen;
  for (const TaskId id : NewestFirst(server)) {
    if (!Relieves(demand_of(id), room) || Hindrance(id, EndReason::kOverfull)) continue;
    AddTasks(room, demand_of(id), 1);
    chosen.push_back(id);
  }
  std::vector<TaskId> needed;
  for (auto id = chosen.rbegin(); id != chosen.rend(); ++id) {
    Fits(demand_of(*id), room) ? AddTasks(room, demand_of(*id), -1) : needed.push_back(*id);
  }
  bool removed = false;
  for (auto id = needed.rbegin(); id != needed.rend(); ++id)
    removed |= Remove(*id, EndReason::kOverfull);
  // A gang may have turned out to spare fewer tasks than were chosen.
  if (removed) return MendOverfull(server);

  room = cluster().server(server).Unused();
  for (const TaskId id : NewestFirst(server)) {
    if (!Relieves(demand_of(id), room)) continue;
    if (const auto hindrance = Hindrance(id, EndReason::kOverfull)) stuck_[id] = *hindrance;
  }
}

void Mender::MendAll() {
  // One removal can make room for a task that was stuck.
  std::size_t changes = 0;
  do {
    changes = trial_.draft().plan().changes.size();
    stuck_.clear();
    without_room_.clear();
    for (const auto& [name, server] : cluster().servers().in_order()) {
      MendConstraints(server);
      MendOverfull(server);
      if (cluster().server(server).spec->state == ServerState::kDraining) Drain(server);
    }
  } while (!stuck_.empty() && changes != trial_.draft().plan().changes.size());
}

std::vector<StuckTasks> Mender::Stuck() const {
  absl::btree_map<std::tuple<std::string, std::string, StuckReason>, std::int64_t> groups;
  for (const auto& [id, reason] : stuck_) {
    const auto task = cluster().tasks().find(id);
    if (task == cluster().tasks().end()) continue;
    ++groups[{cluster().server(task->second.server).name(),
              cluster().framework(task->second.framework).name(), reason}];
  }
  std::vector<StuckTasks> stuck;
  for (const auto& [group, tasks] : groups) {
    stuck.push_back({std::get<1>(group), std::get<0>(group), tasks, std::get<2>(group)});
  }
  return stuck;
}

}  // namespace fairfill
