#include "scheduler_core/reserve/reconcile.h"

#include "scheduler_core/cluster/job.h"
#include "scheduler_core/reserve/handover.h"
#include "scheduler_core/reserve/sparing.h"
#include "scheduler_core/rules/rules.h"

namespace fairfill {
namespace {

bool RunsNothing(const Cluster& cluster, FrameworkSlot member) {
  const auto members = MembersOf(cluster, member);
  return std::all_of(members.begin(), members.end(),
                     [&](FrameworkSlot slot) { return cluster.framework(slot).task_count == 0; });
}

// Leaves only `kept` of a promise.
void Shrink(Draft& draft, const Assignment& kept, bool place_is_lost) {
  const Cluster& cluster = draft.cluster();
  const std::int64_t lost =
      cluster.ReservedFor(kept.framework, kept.server, ReservationKind::kHandover).tasks -
      kept.tasks;
  if (lost == 0) return;
  draft.Reserve(kept, ReservationKind::kHandover);
  if (place_is_lost) SpareMovedTasks(draft, kept.framework, lost);
  if (SettlesBelowMinimum(cluster, kept.framework))
    draft.DropJobReservations(kept.framework, ReservationKind::kHandover);
}

void CheckPromises(Draft& draft, FrameworkSlot slot) {
  const Cluster& cluster = draft.cluster();
  const FrameworkEntry& framework = cluster.framework(slot);
  if (framework.promised == 0 && framework.gang == kNoSlot) return;
  const Demand& demand = cluster.DemandOf(slot);
  for (const Assignment& listed : cluster.ReservationsOf(slot, ReservationKind::kHandover)) {
    Assignment promised = cluster.ReservedFor(slot, listed.server, ReservationKind::kHandover);
    Room room = cluster.server(listed.server).room.AfterHandovers();
    room.Give(demand, promised);
    const std::int64_t by_topology =
        TasksTopologyAllows(cluster, slot, listed.server, Counting::kSettled);
    if (by_topology < 0 && promised.tasks > 0) draft.NoteForfeit(slot);
    const std::int64_t most =
        promised.tasks +
        std::min<std::int64_t>(
            {0, by_topology, TasksAllowedOn(cluster, slot, listed.server, Counting::kSettled)});
    Shrink(draft, room.TakeThoseThatFit(demand, promised, most), /*place_is_lost=*/true);

    promised = cluster.ReservedFor(slot, listed.server, ReservationKind::kHandover);
    const std::int64_t surplus = -TasksAllowed(cluster, slot, Counting::kSettled);
    promised.SplitOff(std::clamp<std::int64_t>(surplus, 0, promised.tasks));
    Shrink(draft, promised, /*place_is_lost=*/false);
  }
  if (framework.in_gang() && RunsNothing(cluster, slot) && SettlesBelowMinimum(cluster, slot))
    draft.DropJobReservations(slot, ReservationKind::kHandover);
}

// A promise can suit the settled counts only because it is in them itself, as when the task that it
// was to be near has gone. It is void once nothing that is under way could open its server.
void DropPromisesClosedForGood(Draft& draft, FrameworkSlot slot) {
  const Cluster& cluster = draft.cluster();
  std::int64_t own = 0;
  for (const FrameworkSlot member : MembersOf(cluster, slot))
    own += cluster.framework(member).promised;
  const auto may_change = [&](const BoundRule& rule) {
    const TaskCounts& counts = cluster.topology().tally(rule.tally).total();
    return counts.leaving > 0 || (rule.counts_others && !cluster.marks().empty() &&
                                  counts.promised > (rule.counts_itself ? own : 0));
  };
  const std::vector<Assignment> promised =
      JobReservations(cluster, slot, ReservationKind::kHandover);
  for (const TopologyBreach& breach : TopologyBreaches(cluster, promised, Counting::kRunning)) {
    if (std::ranges::any_of(cluster.TiesOf(breach.tasks->framework).rules, may_change)) continue;
    draft.NoteForfeit(slot);
    return Shrink(draft, {breach.tasks->framework, breach.tasks->server}, /*place_is_lost=*/true);
  }
}

// Room is held for exactly the job's next request, or not at all.
void CheckHolds(Draft& draft, FrameworkSlot slot) {
  const Cluster& cluster = draft.cluster();
  if (cluster.framework(slot).held_back == 0) return;
  const Request request = NextRequest(cluster, slot);
  const std::vector<Assignment> held =
      JobHasHardRules(cluster, slot) ? JobReservations(cluster, slot, ReservationKind::kHoldBack)
                                     : HeldRoom(cluster, slot);
  std::int64_t tasks = 0;
  for (const Assignment& each : held) tasks += each.tasks;
  const auto is_held = [&](const TaskCount& part) {
    return Wanted(cluster, part.framework) >= part.tasks &&
           cluster.framework(part.framework).held_back == part.tasks;
  };
  const auto can_be_kept = [&](const Assignment& each) {
    const ServerRoom& room = cluster.server(each.server).room;
    const auto is_of_this_job = [&](const ReservedTasks& other) {
      return other.kind != ReservationKind::kHoldBack ||
             JobOf(cluster, other.framework) == JobOf(cluster, slot);
    };
    return TasksAllowedOn(cluster, each.framework, each.server) >= each.tasks &&
           room.capacity().Fits(cluster.DemandOf(each.framework), each) &&
           std::all_of(room.reservations().begin(), room.reservations().end(), is_of_this_job);
  };
  if (tasks != TasksIn(request) || LimitPassedBy(cluster, request) ||
      BreaksTopology(cluster, held, Counting::kOwned) ||
      !std::all_of(request.begin(), request.end(), is_held) ||
      !std::all_of(held.begin(), held.end(), can_be_kept)) {
    draft.DropJobReservations(slot, ReservationKind::kHoldBack);
  }
}

// A change to one member changes the request of its whole gang, for which others may hold room.
void AddHoldersOfGangs(const Cluster& cluster, SlotSet& frameworks) {
  if (cluster.reserving().empty() || cluster.gangs().size() == 0) return;
  SlotSet gangs;
  for (const FrameworkSlot slot : frameworks.slots()) {
    if (cluster.framework(slot).gang != kNoSlot) gangs.Insert(cluster.framework(slot).gang);
  }
  for (const std::uint32_t gang : gangs.slots()) {
    for (const FrameworkSlot member : cluster.gangs()[gang].members) {
      if (cluster.framework(member).held_back > 0) frameworks.Insert(member);
    }
  }
}

}  // namespace

void CancelReservationsOn(Draft& draft, ServerSlot server) {
  const Cluster& cluster = draft.cluster();
  std::vector<FrameworkSlot> slots;
  for (const ReservedTasks& reserved : cluster.server(server).room.reservations())
    slots.push_back(reserved.framework);
  for (const FrameworkSlot slot : cluster.frameworks().Sorted(slots)) {
    Shrink(draft, {slot, server}, /*place_is_lost=*/true);
    if (cluster.ReservedFor(slot, server, ReservationKind::kHoldBack).tasks > 0)
      draft.DropJobReservations(slot, ReservationKind::kHoldBack);
  }
}

void Reconcile(Draft& draft) {
  const Cluster& cluster = draft.cluster();
  ChangeSet& changed = draft.changed();
  while (!changed.unreconciled_servers.empty() || !changed.unreconciled_frameworks.empty() ||
         changed.unreconciled_counts) {
    if (std::exchange(changed.unreconciled_counts, false)) {
      for (const FrameworkSlot slot : cluster.reserving())
        changed.unreconciled_frameworks.Insert(slot);
    }
    const std::vector<ServerSlot> servers =
        cluster.servers().Sorted(changed.unreconciled_servers.Take());
    for (const ServerSlot server : servers) {
      for (const ReservedTasks& reserved : cluster.server(server).room.reservations())
        changed.unreconciled_frameworks.Insert(reserved.framework);
    }
    // One promise's start can open another's server, so all such are looked at in one order.
    if (cluster.promised() > 0 && cluster.topology().partitions_in_use() > 0) {
      for (const FrameworkSlot slot : cluster.reserving()) {
        if (cluster.TiesOf(slot).has_hard_rules) changed.unreconciled_frameworks.Insert(slot);
      }
    }
    AddHoldersOfGangs(cluster, changed.unreconciled_frameworks);
    const std::vector<FrameworkSlot> frameworks =
        cluster.frameworks().Sorted(changed.unreconciled_frameworks.Take());
    // A promise that shrinks can spare a task, which leaves less for the rest of the promise.
    std::size_t changes = 0;
    do {
      changes = draft.plan().changes.size();
      for (const FrameworkSlot slot : frameworks) CheckPromises(draft, slot);
    } while (changes != draft.plan().changes.size());
    bool paused = false;
    for (const FrameworkSlot slot : frameworks) {
      if (cluster.framework(slot).promised > 0 && !StartPromised(draft, slot)) {
        paused = true;
        changed.unreconciled_frameworks.Insert(slot);  // For the next plan.
      }
      CheckHolds(draft, slot);
    }
    // Only once nothing more starts, since each start may open the server of another promise.
    const bool is_at_rest = changes == draft.plan().changes.size();
    for (const FrameworkSlot slot : frameworks) {
      if (paused || cluster.framework(slot).promised == 0 || !cluster.TiesOf(slot).has_hard_rules)
        continue;
      if (is_at_rest) {
        DropPromisesClosedForGood(draft, slot);
      } else {
        changed.unreconciled_frameworks.Insert(slot);
      }
    }
    SpareNeedlessEvictions(draft, servers);
    if (paused) return;
  }
}

}  // namespace fairfill
