#include "scheduler_core/reallocate/consolidate.h"

#include "scheduler_core/order/line.h"
#include "scheduler_core/placement/closest_servers.h"
#include "scheduler_core/reallocate/domain_trials.h"
#include "scheduler_core/reallocate/move.h"
#include "scheduler_core/rules/conflicts.h"
#include "scheduler_core/rules/rules.h"

namespace fairfill {
namespace {

// For each task, only so many of the servers that are closest to fitting it are tried.
constexpr std::size_t kTriedServers = 64;

class Consolidation {
 public:
  Consolidation(Trial& trial, Placer& placer, bool moves_gangs)
      : trial_(trial),
        draft_(trial.draft()),
        cluster_(trial.cluster()),
        placer_(placer),
        moves_gangs_(moves_gangs) {}

  bool Run() {
    std::vector<FrameworkSlot> waiting;
    for (const auto& [name, slot] : cluster_.frameworks().in_order()) {
      if (Wanted(cluster_, slot) > 0 && trial_.MayEvictFor(slot)) waiting.push_back(slot);
    }
    bool changed = false;
    for (const FrameworkSlot slot :
         LineUp(Order(cluster_, draft_.now()), placer_.scores(), std::move(waiting))) {
      if (trial_.stopped() || draft_.PauseIfSpent()) break;
      changed |= Wanted(cluster_, slot) > 0 && Serve(slot);
    }
    return changed;
  }

 private:
  bool Serve(FrameworkSlot slot) {
    const Request request = NextRequest(cluster_, slot);
    if (!IsAllowed(cluster_, request) || draft_.task_allowance() < TasksIn(request) ||
        placer_.CanNeverFit(request))
      return false;
    const Draft::Checkpoint before = draft_.Save();
    draft_.DropJobReservations(slot, ReservationKind::kHoldBack);
    const auto place_one = [&](FrameworkSlot member, const std::vector<ServerSlot>* among) {
      return PlaceOne(member, among);
    };
    const bool served = !ExceedsAllThatIsFree(cluster_, request) &&
                        TakeInCheapestDomains(trial_, placer_, request,
                                              {place_one, [](FrameworkSlot /*owner*/) {}});
    if (!served) draft_.RevertTo(before);
    return served;
  }

  bool PlaceOne(FrameworkSlot slot, const std::vector<ServerSlot>* among) {
    const ServerSlot free =
        among == nullptr ? placer_.FindFor(slot) : placer_.FindAmong(slot, *among);
    if (free != kNoSlot) return Grant(draft_, placer_.PlaceOn(slot, free));
    has_place_.clear();
    std::vector<std::pair<ServerSlot, std::vector<Victim>>> options;
    std::vector<ServerSlot> unheld = among == nullptr ? placer_.index().active() : *among;
    const bool has_hard_rules = cluster_.TiesOf(slot).has_hard_rules;
    std::erase_if(unheld, [&](ServerSlot each) {
      return cluster_.server(each).room.holder() != kNoSlot ||
             (has_hard_rules && !TasksInTheWay(cluster_, slot, each));
    });
    for (const ServerSlot server : ClosestServers(cluster_, slot, unheld, kTriedServers)) {
      if (std::vector<Victim> moved = TasksToMove(slot, server); !moved.empty())
        options.emplace_back(server, std::move(moved));
    }
    std::stable_sort(options.begin(), options.end(), [](const auto& a, const auto& b) {
      return TasksOf(a.second) < TasksOf(b.second);
    });
    return std::any_of(options.begin(), options.end(), [&](const auto& option) {
      return TryMoving(slot, option.first, option.second);
    });
  }

  // What would have to move for this task to, if it may: the task, or its whole gang. A task that
  // could get no replacement is not moved at all.
  std::optional<Victim> MoverOf(TaskId id, FrameworkSlot receiver) {
    const FrameworkSlot slot = cluster_.tasks().at(id).framework;
    const FrameworkEntry& owner = cluster_.framework(slot);
    if (JobOf(cluster_, slot) == JobOf(cluster_, receiver) ||
        MustBeNear(cluster_, receiver, slot) ||
        (owner.queue == cluster_.framework(receiver).queue &&
         cluster_.queue(owner.queue).spec->preempt_within == PreemptWithin::kNone) ||
        (owner.in_gang() && !moves_gangs_ && !EvictsWhole(cluster_, slot)) ||
        !trial_.MayBid(receiver, slot, EvictionGround::kNone) || trial_.ProtectionOf(id, slot) ||
        !MayBeReplaced(cluster_, slot))
      return std::nullopt;
    const auto [has_place, is_new] = has_place_.try_emplace(owner.shape);
    if (is_new) has_place->second = placer_.Find(cluster_.ShapeOf(slot)) != kNoSlot;
    if (!has_place->second) return std::nullopt;
    return owner.in_gang() ? WholeGang(trial_, slot) : Victim{{id}};
  }

  std::vector<Victim> TasksToMove(FrameworkSlot slot, ServerSlot server) {
    const Demand& wanted = cluster_.DemandOf(slot);
    Room room = cluster_.server(server).room.unused();
    std::vector<Victim> moved;
    absl::flat_hash_map<FrameworkSlot, bool>
        gangs;  // Those that were asked, and whether they move.
    // Returns false if the task stays.
    const auto move = [&](TaskId id) {
      const FrameworkSlot owner = cluster_.tasks().at(id).framework;
      if (cluster_.framework(owner).in_gang() && gangs.contains(JobOf(cluster_, owner)))
        return gangs[JobOf(cluster_, owner)];
      std::optional<Victim> mover = MoverOf(id, slot);
      if (cluster_.framework(owner).in_gang()) gangs[JobOf(cluster_, owner)] = mover.has_value();
      if (!mover) return false;
      CountVictim(cluster_, server, *mover, room, -1);
      moved.push_back(*std::move(mover));
      return true;
    };
    const std::vector<TaskId> in_the_way =
        TasksInTheWay(cluster_, slot, server).value_or(std::vector<TaskId>());
    const auto is_in_the_way = [&](TaskId id) {
      return std::ranges::binary_search(in_the_way, id, std::greater<>());
    };
    if (!std::ranges::all_of(in_the_way, move)) return {};
    for (const TaskId id : NewestFirst(cluster_, server)) {
      const FrameworkSlot owner = cluster_.tasks().at(id).framework;
      if (!is_in_the_way(id) && room.IsShortBecauseOf(cluster_.DemandOf(owner), wanted)) move(id);
    }
    if (!room.Fits(wanted)) return {};
    return DropNeedless(cluster_, server, std::move(moved), room, [&](const Victim& staying) {
      return room.Fits(wanted) && std::ranges::none_of(staying.tasks, is_in_the_way);
    });
  }

  bool TryMoving(FrameworkSlot slot, ServerSlot server, const std::vector<Victim>& moved) {
    const Draft::Checkpoint before = draft_.Save();
    std::vector<Rings::Bid> bids = BidsFor(trial_, slot, moved);
    std::vector<Request> replacements;
    replacements.reserve(moved.size());
    for (const Victim& victim : moved)
      replacements.push_back(RevokeToMove(trial_, victim, EndReason::kConsolidation, slot));
    const bool is_open = TasksTopologyAllows(cluster_, slot, server) > 0;
    if (is_open) trial_.Win(placer_.PlaceOn(slot, server), std::move(bids));
    const bool all_placed = is_open && std::ranges::all_of(replacements, [&](const Request& tasks) {
                              return PlaceAgain(trial_, placer_, tasks);
                            });
    if (all_placed && trial_.AllowsEvictions(0)) return true;
    draft_.RevertTo(before);
    return false;
  }

  Trial& trial_;
  Draft& draft_;
  const Cluster& cluster_;
  Placer& placer_;
  bool moves_gangs_;
  absl::flat_hash_map<ShapeSlot, bool> has_place_;
};

}  // namespace

bool Consolidate(Trial& trial, Placer& placer, bool moves_gangs) {
  return Consolidation(trial, placer, moves_gangs).Run();
}

}  // namespace fairfill
