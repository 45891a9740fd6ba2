#include "scheduler_core/reallocate/consolidate.h"

#include "scheduler_core/order/queue_walk.h"
#include "scheduler_core/reallocate/victims.h"
#include "scheduler_core/reserve/running_task.h"

namespace fairfill {
namespace {

// For each task, only so many of the servers that are closest to fitting it are tried.
constexpr std::size_t kTriedServers = 64;

class Consolidation {
 public:
  Consolidation(Trial& trial, Placer& placer)
      : trial_(trial), draft_(trial.draft()), cluster_(trial.cluster()), placer_(placer) {}

  bool Run() {
    std::vector<FrameworkSlot> waiting;
    for (const auto& [name, slot] : cluster_.frameworks().in_order()) {
      if (Wanted(cluster_, slot) > 0) waiting.push_back(slot);
    }
    bool changed = false;
    for (const FrameworkSlot slot : LineUp(Order(cluster_, draft_.now()), std::move(waiting))) {
      if (trial_.stopped() || draft_.PauseIfSpent()) break;
      changed |= Wanted(cluster_, slot) > 0 && Serve(slot);
    }
    return changed;
  }

 private:
  ServerSlot FreePlace(FrameworkSlot slot) {
    placer_.Refresh(draft_.changed());
    return placer_.Find(cluster_.ShapeOf(slot));
  }

  bool Serve(FrameworkSlot slot) {
    const Request request = NextRequest(cluster_, slot);
    if (LimitPassedBy(cluster_, request) || draft_.task_allowance() < TasksIn(request))
      return false;
    const Draft::Checkpoint before = draft_.Save();
    draft_.DropJobReservations(slot, ReservationKind::kHoldBack);
    bool served = !ExceedsAllThatIsFree(cluster_, request);
    for (const TaskCount& part : request) {
      for (std::int64_t i = 0; served && i < part.tasks; ++i) served = PlaceOne(part.framework);
    }
    if (!served) draft_.RevertTo(before);
    return served;
  }

  bool PlaceOne(FrameworkSlot slot) {
    if (const ServerSlot free = FreePlace(slot); free != kNoSlot) {
      draft_.Grant(placer_.Assign(slot, free, 1));
      return true;
    }
    has_place_.clear();
    std::vector<std::pair<ServerSlot, std::vector<Victim>>> options;
    for (const ServerSlot server : ClosestServers(slot)) {
      if (std::vector<Victim> moved = TasksToMove(slot, server); !moved.empty())
        options.emplace_back(server, std::move(moved));
    }
    std::stable_sort(options.begin(), options.end(), [](const auto& a, const auto& b) {
      return a.second.size() < b.second.size();
    });
    return std::any_of(options.begin(), options.end(), [&](const auto& option) {
      return TryMoving(slot, option.first, option.second);
    });
  }

  std::vector<ServerSlot> ClosestServers(FrameworkSlot slot) {
    const std::vector<ServerSlot>& servers = placer_.index().active();
    const Demand& demand = cluster_.DemandOf(slot);
    std::vector<std::pair<double, std::size_t>> distances;
    for (std::size_t rank = 0; rank < servers.size(); ++rank) {
      const ServerRoom& room = cluster_.server(servers[rank]).room;
      if (cluster_.AllowedOn(slot, servers[rank]) > 0 && room.holder() == kNoSlot &&
          room.capacity().Fits(demand))
        distances.emplace_back(room.unused().Shortfall(demand), rank);
    }
    const std::size_t kept = std::min(distances.size(), kTriedServers);
    std::partial_sort(distances.begin(), distances.begin() + kept, distances.end());
    std::vector<ServerSlot> closest;
    for (std::size_t i = 0; i < kept; ++i) closest.push_back(servers[distances[i].second]);
    return closest;
  }

  // A gang is never moved in part, and a task that could get no replacement is not moved at all.
  bool MayMove(TaskId id, FrameworkSlot receiver) {
    const FrameworkSlot slot = cluster_.tasks().at(id).framework;
    const FrameworkEntry& owner = cluster_.framework(slot);
    if (JobOf(cluster_, slot) == JobOf(cluster_, receiver) || owner.in_gang() ||
        trial_.ProtectionOf(id, slot) || !MayBeReplaced(cluster_, slot)) {
      return false;
    }
    const auto [found, is_new] = has_place_.try_emplace(owner.shape);
    if (is_new) found->second = FreePlace(slot) != kNoSlot;
    return found->second;
  }

  std::vector<Victim> TasksToMove(FrameworkSlot slot, ServerSlot server) {
    const Demand& wanted = cluster_.DemandOf(slot);
    Room room = cluster_.server(server).room.unused();
    std::vector<Victim> moved;
    for (const TaskId id : NewestFirst(cluster_, server)) {
      const Demand& demand = cluster_.DemandOf(cluster_.tasks().at(id).framework);
      if (!room.IsShortBecauseOf(demand, wanted) || !MayMove(id, slot)) continue;
      room.Give(demand, cluster_.UnitsOf(id));
      moved.push_back({{id}});
    }
    if (!room.Fits(wanted)) return {};
    return DropNeedless(cluster_, server, std::move(moved), room,
                        [&](const Victim&) { return room.Fits(wanted); });
  }

  bool TryMoving(FrameworkSlot slot, ServerSlot server, const std::vector<Victim>& moved) {
    const Draft::Checkpoint before = draft_.Save();
    std::vector<FrameworkSlot> owners;
    for (const Victim& victim : moved) {
      owners.push_back(cluster_.tasks().at(victim.tasks[0]).framework);
      trial_.Revoke(victim.tasks[0], EndReason::kConsolidation, slot, Trial::Cause::kMove);
    }
    trial_.GrantInUnusedRoom(placer_, slot, server);
    const bool all_placed = std::all_of(owners.begin(), owners.end(), [&](FrameworkSlot owner) {
      const ServerSlot place = FreePlace(owner);
      if (place != kNoSlot) draft_.Grant(placer_.Assign(owner, place, 1));
      return place != kNoSlot;
    });
    if (all_placed && trial_.AllowsEvictions(0)) return true;
    draft_.RevertTo(before);
    return false;
  }

  Trial& trial_;
  Draft& draft_;
  const Cluster& cluster_;
  Placer& placer_;
  absl::flat_hash_map<ShapeSlot, bool> has_place_;
};

}  // namespace

bool Consolidate(Trial& trial, Placer& placer) { return Consolidation(trial, placer).Run(); }

}  // namespace fairfill
