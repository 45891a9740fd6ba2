#include "scheduler_core/placement/placement.h"

#include <algorithm>

#include "base/natural_order.h"
#include "scheduler_core/rules/rules.h"

namespace fairfill {

namespace {

// By the domains of their rules and of the default topology, the widest first, and then by server.
// So neighbours in rank are neighbours in the network.
std::vector<Assignment> InTopologyOrder(const Cluster& cluster,
                                        std::span<const Assignment> places) {
  std::vector<const Partition*> levels;
  for (const PartitionId id : cluster.topology().default_levels())
    levels.push_back(&cluster.topology().partition(id));
  for (const Assignment& tasks : places) {
    for (const BoundRule& rule : cluster.TiesOf(tasks.framework).rules) {
      const Partition* level = &cluster.topology().PartitionOf(rule.tally);
      if (!rule.is_imposed && !level->is_by_server() && std::ranges::count(levels, level) == 0)
        levels.push_back(level);
    }
  }
  std::ranges::stable_sort(levels, {}, &Partition::size);
  std::vector<Assignment> sorted(places.begin(), places.end());
  std::ranges::stable_sort(sorted, [&](const Assignment& a, const Assignment& b) {
    for (const Partition* level : levels) {
      const DomainId first = level->DomainOf(a.server);
      const DomainId second = level->DomainOf(b.server);
      if (first == second) continue;
      if (first == kNoSlot || second == kNoSlot) return second == kNoSlot;
      return PrecedesNaturally(level->ValueOf(first), level->ValueOf(second));
    }
    return PrecedesNaturally(cluster.server(a.server).name(), cluster.server(b.server).name());
  });
  return sorted;
}

}  // namespace

Placement PlaceAt(const Cluster& cluster, std::span<const Assignment> places, RoomSource source) {
  if (BreaksTopology(cluster, places, Counting::kRunning)) return Placement(WhyNot::kNotAllowed);
  return PlaceAsBefore(cluster, places, source);
}

Placement PlaceAsBefore(const Cluster& cluster, std::span<const Assignment> places,
                        RoomSource source) {
  absl::flat_hash_map<ServerSlot, Room> rooms;
  Request request;
  for (const Assignment& tasks : places) {
    if (FirstBreach(cluster, tasks, Counting::kRunning) != nullptr)
      return Placement(WhyNot::kNotAllowed);
    const auto [room, is_new] = rooms.try_emplace(tasks.server);
    if (is_new) room->second = cluster.server(tasks.server).room.From(source);
    const Demand& demand = cluster.DemandOf(tasks.framework);
    if (!room->second.Fits(demand, tasks)) return Placement(WhyNot::kNoRoom);
    room->second.Take(demand, tasks);
    request.push_back({tasks.framework, tasks.tasks});
  }
  if (request.size() > 1 && LimitPassedBy(cluster, request, Counting::kRunning))
    return Placement(WhyNot::kNotAllowed);
  return {places, source};
}

bool MayGrant(Draft& draft, const Placement& placement) {
  std::int64_t tasks = 0;
  for (const Assignment& place : placement.places()) tasks += place.tasks;
  return placement && draft.task_allowance() >= tasks &&
         !draft.PauseIfSpent(work::OfGrants(draft.cluster(), placement.places()));
}

bool Grant(Draft& draft, const Placement& placement, IdOrder order) {
  for (const auto& [from, to] : placement.hold_moves_) {
    const std::vector<ReservedTasks> held = draft.cluster().server(from).room.reservations();
    for (const ReservedTasks& each : held) {
      draft.Reserve({each.framework, to, each.tasks, each.units}, ReservationKind::kHoldBack);
      draft.Reserve({each.framework, from}, ReservationKind::kHoldBack);
    }
  }
  const std::span<const Assignment> places = placement.places();
  if (order == IdOrder::kByTopology && places.size() > 1 &&
      JobHasRules(draft.cluster(), places[0].framework)) {
    draft.Grant(InTopologyOrder(draft.cluster(), places), placement.source_);
  } else {
    draft.Grant(places, placement.source_);
  }
  return static_cast<bool>(placement);
}

}  // namespace fairfill
