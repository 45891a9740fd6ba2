#include "scheduler_core/reallocate/placement_repair.h"

#include <tuple>

#include "scheduler_core/reallocate/move.h"
#include "scheduler_core/rules/rules.h"

namespace fairfill {

// For a replacement of the task, which still runs.
ServerSlot PlacementRepair::NewPlace(TaskId id) {
  const FrameworkSlot slot = cluster().tasks().at(id).framework;
  // Topology must not count the task itself, or it would keep its replacement out of its own zone.
  if (cluster().TiesOf(slot).has_rules()) {
    Draft& draft = trial_.draft();
    const Draft::Checkpoint before = draft.Save();
    draft.End(id, EndReason::kDrain);
    const ServerSlot place = placer_.FindFor(slot);
    draft.RevertTo(before);
    return place;
  }
  const ShapeSlot shape = cluster().framework(slot).shape;
  if (without_room_.contains(shape)) return kNoSlot;
  const ServerSlot place = placer_.FindFor(slot);
  if (place == kNoSlot) without_room_.insert(shape);
  return place;
}

std::optional<StuckReason> PlacementRepair::WhyStuck(TaskId id, EndReason reason) {
  const FrameworkSlot slot = cluster().tasks().at(id).framework;
  if (const std::optional<StuckReason> protection = trial_.ProtectionOf(id, slot))
    return protection;
  if (EvictsWhole(cluster(), slot)) {
    const auto stuck = stuck_jobs_.find(JobOf(cluster(), slot));
    return stuck == stuck_jobs_.end() ? std::nullopt : std::optional(stuck->second);
  }
  const FrameworkEntry& owner = cluster().framework(slot);
  const bool may_be_replaced = MayBeReplaced(cluster(), slot);
  const bool must_move =
      owner.settled() <= owner.gang_minimum() || (reason == EndReason::kDrain && may_be_replaced);
  if (must_move && (!may_be_replaced || NewPlace(id) == kNoSlot)) return StuckReason::kNoRoom;
  return std::nullopt;
}

// Whether the job fits again is known only by trying, since the room that it frees counts.
bool PlacementRepair::RemoveWholeJob(TaskId id, EndReason reason) {
  const FrameworkSlot slot = cluster().tasks().at(id).framework;
  // A move that is under way ends first. The next drain or repair sees what is left.
  if (std::ranges::any_of(MembersOf(cluster(), slot), [&](FrameworkSlot member) {
        return !cluster().framework(member).marked.empty() ||
               cluster().framework(member).promised > 0;
      }))
    return false;
  Draft& draft = trial_.draft();
  const Draft::Checkpoint before = draft.Save();
  StuckReason why = StuckReason::kNoRoom;
  if (const std::optional<Victim> job = WholeGang(trial_, slot, &why)) {
    if (draft.PauseIfSpent()) return false;
    const bool is_placed = PlaceAgain(trial_, placer_, RevokeToMove(trial_, *job, reason)) ||
                           (reason != EndReason::kDrain &&
                            (!IsBelowMinimum(cluster(), slot) ||
                             PlaceAgain(trial_, placer_, NextRequest(cluster(), slot))));
    if (is_placed && trial_.AllowsEvictions(0)) {
      without_room_.clear();
      return true;
    }
    draft.RevertTo(before);
    if (is_placed) return false;
  }
  stuck_[id] = stuck_jobs_[JobOf(cluster(), slot)] = why;
  return false;
}

bool PlacementRepair::Remove(TaskId id, EndReason reason) {
  if (!cluster().tasks().contains(id)) return false;  // It has gone with its job.
  if (const std::optional<StuckReason> why = WhyStuck(id, reason)) {
    stuck_[id] = *why;
    return false;
  }
  const FrameworkSlot slot = cluster().tasks().at(id).framework;
  if (EvictsWhole(cluster(), slot)) return RemoveWholeJob(id, reason);
  if (!trial_.AllowsEvictions(trial_.HasStarted(id) ? 1 : 0) || trial_.draft().PauseIfSpent())
    return false;
  const ServerSlot place = MayBeReplaced(cluster(), slot) ? NewPlace(id) : kNoSlot;
  trial_.Revoke(id, reason);
  if (place != kNoSlot) Grant(trial_.draft(), placer_.PlaceOn(slot, place));
  if (reason != EndReason::kDrain) without_room_.clear();  // Its old place is free now.
  return true;
}

void PlacementRepair::Drain(ServerSlot server) {
  for (const TaskId id : NewestFirst(cluster(), server)) Remove(id, EndReason::kDrain);
}

bool PlacementRepair::BreaksConstraint(FrameworkSlot slot, ServerSlot server) const {
  return TasksThatMayStay(cluster(), slot, server) < 0;
}

void PlacementRepair::RepairConstraints(ServerSlot server) {
  const absl::btree_set<OwnedTask>& tasks = cluster().server(server).tasks;
  const auto breaks = [&](const OwnedTask& task) {
    return BreaksConstraint(task.framework, server);
  };
  if (std::none_of(tasks.begin(), tasks.end(), breaks)) return;
  for (const TaskId id : NewestFirst(cluster(), server)) {
    const auto task = cluster().tasks().find(id);
    if (task != cluster().tasks().end() && BreaksConstraint(task->second.framework, server))
      Remove(id, EndReason::kConstraint);
  }
}

void PlacementRepair::RepairOverfull(ServerSlot server) {
  if (!cluster().server(server).overfull()) return;
  Room room = cluster().server(server).room.unused();
  const auto demand_of = [&](TaskId id) -> const Demand& {
    return cluster().DemandOf(cluster().tasks().at(id).framework);
  };
  const auto overbooks = [&](TaskId id) {
    return room.IsOverbookedBy(demand_of(id), cluster().UnitsOf(id)) &&
           cluster().framework(cluster().tasks().at(id).framework).spec->repairable;
  };
  // Take the newest tasks until the rest fit, and then leave those that need not have gone.
  std::vector<Victim> chosen;
  for (const TaskId id : NewestFirst(cluster(), server)) {
    if (!overbooks(id) || WhyStuck(id, EndReason::kOverfull)) continue;
    room.Give(demand_of(id), cluster().UnitsOf(id));
    chosen.push_back({{id}});
  }
  const std::vector<Victim> needed =
      DropNeedless(cluster(), server, std::move(chosen), room,
                   [&](const Victim& staying) { return !overbooks(staying.tasks[0]); });
  bool removed = false;
  const std::size_t stuck_jobs = stuck_jobs_.size();
  for (auto victim = needed.rbegin();
       victim != needed.rend() && cluster().server(server).overfull(); ++victim)
    removed |= Remove(victim->tasks[0], EndReason::kOverfull);
  // A gang may have turned out to spare fewer tasks than were chosen.
  if (removed || stuck_jobs_.size() > stuck_jobs) return RepairOverfull(server);

  room = cluster().server(server).room.unused();
  for (const TaskId id : NewestFirst(cluster(), server)) {
    if (!overbooks(id)) continue;
    if (const auto why = WhyStuck(id, EndReason::kOverfull)) stuck_[id] = *why;
  }
}

void PlacementRepair::RepairAll() {
  // One removal can make room for a task that was stuck.
  std::size_t changes = 0;
  do {
    changes = trial_.draft().plan().changes.size();
    stuck_.clear();
    stuck_jobs_.clear();
    without_room_.clear();
    for (const auto& [name, server] : cluster().servers().in_order()) {
      RepairConstraints(server);
      RepairOverfull(server);
      if (cluster().server(server).spec->state == ServerState::kDraining) Drain(server);
    }
  } while (!stuck_.empty() && changes != trial_.draft().plan().changes.size());
}

std::vector<StuckTasks> PlacementRepair::Stuck() const {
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
