#include "scheduler_core/reserve/handover.h"

#include "scheduler_core/model/limits.h"
#include "scheduler_core/rules/rules.h"

namespace fairfill {
namespace {

constexpr ReservationKind kHandover = ReservationKind::kHandover;

// With evict_whole, the old tasks and the new never run side by side.
bool AwaitsOldTasks(const Cluster& cluster, FrameworkSlot slot) {
  return EvictsWhole(cluster, slot) && IsLeaving(cluster, slot);
}

// Promises were made for the state that all of them leave, but they start as their rooms come free.
// So those that would break a rule if they started before the others go back to `waiting`.
void KeepToTopology(const Cluster& cluster, std::vector<Assignment>& starts,
                    std::vector<Assignment>& waiting) {
  if (!BreaksTopology(cluster, starts, Counting::kRunning)) return;
  PlannedTasks planned(cluster, Counting::kRunning);
  std::vector<std::int64_t> allowed(starts.size());
  for (bool has_grown = true; std::exchange(has_grown, false);) {
    for (std::size_t i = 0; i < starts.size(); ++i) {
      const FrameworkSlot slot = starts[i].framework;
      while (allowed[i] < starts[i].tasks &&
             TasksTopologyAllows(cluster, slot, starts[i].server, Counting::kRunning, &planned) >
                 0) {
        planned.Add(slot, starts[i].server, 1);
        ++allowed[i];
        has_grown = true;
      }
    }
  }
  const auto keep = [&](std::size_t i, std::int64_t tasks) {
    waiting[i].Append(starts[i].SplitOff(starts[i].tasks - tasks));
  };
  for (std::size_t i = 0; i < starts.size(); ++i) keep(i, allowed[i]);
  // One member's tasks can still spoil what was allowed to another before them.
  while (BreaksTopology(cluster, starts, Counting::kRunning))
    keep(TopologyBreaches(cluster, starts, Counting::kRunning)[0].tasks - starts.data(), 0);
}

// As one grant.
bool GrantAll(Draft& draft, std::vector<Assignment> starts, RoomSource source) {
  std::erase_if(starts, [](const Assignment& tasks) { return tasks.tasks == 0; });
  return Grant(draft, PlaceAt(draft.cluster(), starts, source));
}

// Moves the tasks that can start now out of `waiting`, one result for each of its items. A gang
// starts with enough tasks or with none.
std::vector<Assignment> TakeStartable(const Cluster& cluster, std::vector<Assignment>& waiting) {
  if (!waiting.empty() && AwaitsOldTasks(cluster, waiting[0].framework))
    return std::vector<Assignment>(waiting.size());
  const std::vector<Assignment> offered = waiting;
  absl::flat_hash_map<ServerSlot, Room> rooms;
  absl::flat_hash_map<FrameworkSlot, std::int64_t> started;
  absl::flat_hash_map<FrameworkSlot, std::int64_t> offered_tasks;
  std::vector<Assignment> starts;
  for (Assignment& tasks : waiting) {
    const FrameworkSlot slot = tasks.framework;
    offered_tasks[slot] += tasks.tasks;
    // Marked tasks count, since they still run.
    const std::int64_t most =
        std::min(TasksAllowed(cluster, slot, Counting::kRunning) - started[slot],
                 TasksAllowedOn(cluster, slot, tasks.server, Counting::kRunning));
    Room& room =
        rooms.try_emplace(tasks.server, cluster.server(tasks.server).room.unused()).first->second;
    starts.push_back(room.TakeThoseThatFit(cluster.DemandOf(slot), tasks, most));
    started[slot] += starts.back().tasks;
  }
  KeepToTopology(cluster, starts, waiting);
  started.clear();
  Request all;
  for (const Assignment& tasks : starts) {
    started[tasks.framework] += tasks.tasks;
    all.push_back({tasks.framework, tasks.tasks});
  }
  // A gang that its owner has released in part may still have its remaining tasks moved.
  const bool starts_anew = !waiting.empty() && IsLeaving(cluster, waiting[0].framework);
  const bool falls_short = std::ranges::any_of(offered_tasks, [&](const auto& entry) {
    const FrameworkEntry& member = cluster.framework(entry.first);
    return started[entry.first] <
           std::min(starts_anew ? member.gang_minimum() : member.missing(), entry.second);
  });
  if (!falls_short && (all.empty() || !LimitPassedBy(cluster, all, Counting::kRunning)))
    return starts;
  waiting = offered;
  return std::vector<Assignment>(offered.size());
}

void DropPromises(Draft& draft, TaskCount part) {
  std::vector<Assignment> promised = draft.cluster().ReservationsOf(part.framework, kHandover);
  for (; part.tasks > 0 && !promised.empty(); promised.pop_back()) {
    part.tasks -= promised.back().SplitOff(std::min(part.tasks, promised.back().tasks)).tasks;
    draft.Reserve(promised.back(), kHandover);
  }
}

void StartGangElsewhere(Draft& draft, Placer& placer, FrameworkSlot member) {
  const Cluster& cluster = draft.cluster();
  const Request request = NextRequest(cluster, member);
  const Draft::Checkpoint before = draft.Save();
  for (const TaskCount& part : request) DropPromises(draft, part);
  const Placement gang = placer.Place(request);
  if (!MayGrant(draft, gang)) return draft.RevertTo(before);
  Grant(draft, gang);
}

void StartTasksElsewhere(Draft& draft, Placer& placer, FrameworkSlot slot) {
  const Cluster& cluster = draft.cluster();
  std::vector<Assignment> promised;
  while (cluster.framework(slot).promised > 0 &&
         TasksAllowed(cluster, slot, Counting::kRunning) > 0) {
    const bool has_rules = cluster.TiesOf(slot).has_rules();
    const ServerSlot server = has_rules ? placer.Find(cluster.ShapeOf(slot)) : placer.FindFor(slot);
    if (server == kNoSlot || draft.PauseIfSpent()) return;
    if (promised.empty()) promised = cluster.ReservationsOf(slot, kHandover);
    Placement task = placer.PlaceOn(slot, server);
    const Draft::Checkpoint before = draft.Save();
    promised.back().SplitOff(1);
    draft.Reserve(promised.back(), kHandover);
    if (promised.back().tasks == 0) promised.pop_back();
    // Topology must not count the promise that this task replaces.
    if (has_rules) {
      const ServerSlot allowed = placer.FindFor(slot);
      if (allowed == kNoSlot) return draft.RevertTo(before);
      task = placer.PlaceOn(slot, allowed);
    }
    Grant(draft, task);
  }
}

}  // namespace

void HandOver(Draft& draft, std::vector<Assignment> tasks) {
  const Cluster& cluster = draft.cluster();
  // A gang that awaits an earlier handover starts with that one.
  const FrameworkSlot member = tasks[0].framework;
  const bool awaits = (IsBelowMinimum(cluster, member) || IsLeaving(cluster, member)) &&
                      !JobReservations(cluster, member, kHandover).empty();
  const std::vector<Assignment> starts =
      awaits ? std::vector<Assignment>(tasks.size()) : TakeStartable(cluster, tasks);
  // Topology judges the tasks together, and puts their ids in its order.
  const bool is_one_grant = JobHasRules(cluster, member);
  const bool all_started = is_one_grant && GrantAll(draft, starts, RoomSource::kIgnoringHolds);
  for (std::size_t i = 0; i < tasks.size(); ++i) {
    const bool has_started =
        is_one_grant ? all_started : GrantAll(draft, {starts[i]}, RoomSource::kIgnoringHolds);
    if (!has_started) tasks[i].Append(starts[i]);
    Assignment promised = cluster.ReservedFor(tasks[i].framework, tasks[i].server, kHandover);
    promised.Append(tasks[i]);
    draft.Reserve(promised, kHandover);
  }
}

bool StartPromised(Draft& draft, FrameworkSlot member) {
  const Cluster& cluster = draft.cluster();
  std::vector<Assignment> waiting = JobReservations(cluster, member, kHandover);
  std::vector<Assignment> starts = TakeStartable(cluster, waiting);
  std::size_t gang_work = 0;
  for (const Assignment& tasks : starts)
    gang_work += tasks.tasks == 0 ? 0 : work::OfGrant(cluster, tasks);
  if (gang_work == 0) return true;
  const bool is_one_grant = JobHasRules(cluster, member);
  const bool is_one_step =
      is_one_grant || IsBelowMinimum(cluster, member) || IsLeaving(cluster, member);
  if (is_one_step && draft.PauseIfSpent(gang_work)) return false;
  if (is_one_grant) {
    for (const Assignment& rest : waiting) draft.Reserve(rest, kHandover);
    GrantAll(draft, std::move(starts), RoomSource::kPromised);
    return true;
  }
  for (std::size_t i = 0; i < starts.size(); ++i) {
    while (starts[i].tasks > 0) {
      if (!is_one_step && draft.PauseIfSpent()) return false;
      const Assignment step = starts[i].SplitOff(std::min(starts[i].tasks, limits::kStep));
      Assignment rest = waiting[i];
      rest.Append(starts[i]);
      draft.Reserve(rest, kHandover);
      Grant(draft, PlaceAt(cluster, {&step, 1}, RoomSource::kPromised));
    }
  }
  return true;
}

void StartPromisedElsewhere(Draft& draft, Placer& placer) {
  const Cluster& cluster = draft.cluster();
  if (cluster.promised() == 0) return;
  for (const FrameworkSlot slot :
       cluster.frameworks().Sorted({cluster.reserving().begin(), cluster.reserving().end()})) {
    if (cluster.framework(slot).promised == 0 || IsLeaving(cluster, slot)) continue;
    if (IsBelowMinimum(cluster, slot)) StartGangElsewhere(draft, placer, slot);
    if (!IsBelowMinimum(cluster, slot)) StartTasksElsewhere(draft, placer, slot);
  }
}

}  // namespace fairfill
