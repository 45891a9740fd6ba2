#include "scheduler_core/placement/placement.h"

#include "scheduler_core/rules/rules.h"

namespace fairfill {

Placement PlaceAt(const Cluster& cluster, std::span<const Assignment> places, RoomSource source) {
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

bool Grant(Draft& draft, const Placement& placement) {
  for (const Assignment& tasks : placement.places_) draft.Grant(tasks, placement.source_);
  return static_cast<bool>(placement);
}

}  // namespace fairfill
