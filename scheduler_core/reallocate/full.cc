#include "scheduler_core/model/limits.h"
#include "scheduler_core/reallocate/reallocate.h"
#include "scheduler_core/reallocate/target.h"
#include "scheduler_core/reallocate/trial.h"
#include "scheduler_core/reserve/handover.h"

namespace fairfill {
namespace {

constexpr ReservationKind kHandover = ReservationKind::kHandover;
constexpr EndReason kReason = EndReason::kFullReallocation;

// Closes the gap between a cluster and a target, as far as one plan's limits allow. Wherever it
// stops, no server is overbooked and no gang is left in part.
class Approach {
 public:
  Approach(Draft& draft, const Target& target, std::optional<std::int64_t> max_evictions)
      : draft_(draft),
        cluster_(draft.cluster()),
        max_evictions_(max_evictions.value_or(kUnlimited)) {
    for (const auto& [name, slot] : cluster_.frameworks().in_order()) {
      draft.DropReservations(slot, ReservationKind::kHoldBack);
    }
    for (const auto& [name, server] : cluster_.servers().in_order())
      FindGaps(server, target[server]);
  }

  void Run() {
    // A grant can let a gang spare a task, and an eviction can let its owner have one elsewhere.
    for (bool moved = true; moved && !draft_.plan().more;) {
      moved = false;
      for (Gap& gap : gaps_) moved |= !draft_.plan().more && (Shed(gap) || Gain(gap));
    }
    if (!draft_.plan().more) MoveGangs();
  }

 private:
  // A framework's surplus or deficit on a server. A server's surpluses come before its deficits.
  struct Gap {
    FrameworkSlot framework;
    ServerSlot server;
    std::vector<TaskId> surplus;  // Oldest first.
    std::int64_t deficit = 0;
  };

  void FindGaps(ServerSlot server, absl::btree_map<FrameworkSlot, std::int64_t> wanted) {
    const ServerEntry& entry = cluster_.server(server);
    absl::btree_map<FrameworkSlot, std::vector<TaskId>> revocable;
    for (const OwnedTask& task : entry.tasks) {
      const TaskId id = task.id;
      const FrameworkSlot slot = task.framework;
      if (entry.marked.contains(id)) continue;
      --wanted[slot];
      if (!Protection(cluster_, cluster_.tasks().at(id), draft_.now()))
        revocable[slot].push_back(id);
    }
    for (const ReservedTasks& reserved : entry.reservations)
      wanted.try_emplace(reserved.framework, 0);
    std::vector<FrameworkSlot> slots;
    for (const auto& [slot, tasks] : wanted) slots.push_back(slot);
    std::vector<Gap> deficits;
    for (const FrameworkSlot slot : cluster_.frameworks().Sorted(slots)) {
      const std::int64_t missing = wanted[slot];
      const std::int64_t promised = std::min(cluster_.ReservedFor(slot, server, kHandover),
                                             std::max<std::int64_t>(missing, 0));
      draft_.Reserve(slot, server, kHandover, promised);
      if (missing > promised) deficits.push_back({slot, server, {}, missing - promised});
      const std::vector<TaskId>& ids = revocable[slot];
      if (missing < 0) gaps_.push_back({slot, server, {ids.end() + missing, ids.end()}});
    }
    gaps_.insert(gaps_.end(), deficits.begin(), deficits.end());
  }

  bool MayEvict(std::int64_t tasks) {
    const bool allowed = tasks <= max_evictions_ - draft_.plan().evictions;
    draft_.plan().eviction_limit_reached |= !allowed;
    return allowed;
  }

  bool Shed(Gap& gap) {
    const FrameworkEntry& framework = cluster_.framework(gap.framework);
    const std::size_t before = gap.surplus.size();
    while (!gap.surplus.empty() &&
           (framework.min_tasks <= 1 || framework.settled() > framework.min_tasks) && MayEvict(1) &&
           !draft_.StopIfFull()) {
      draft_.Evict(gap.surplus.back(), kReason);
      gap.surplus.pop_back();
    }
    return gap.surplus.size() != before;
  }

  std::int64_t RoomFor(const Gap& gap) const {
    if (gap.deficit == 0) return 0;
    const Demand& demand = cluster_.ShapeOf(gap.framework).demand;
    return std::min({gap.deficit, limits::kStep,
                     TasksThatFit(demand, cluster_.RoomAfterHandovers(gap.server))});
  }

  bool Gain(Gap& gap) {
    const FrameworkEntry& framework = cluster_.framework(gap.framework);
    if (framework.settled() + 1 < framework.min_tasks) return false;
    const std::int64_t tasks = std::min(RoomFor(gap), framework.max_tasks - framework.settled());
    if (tasks <= 0 || draft_.StopIfFull()) return false;
    HandOver(draft_, gap.framework, {{gap.server, tasks}});
    gap.deficit -= tasks;
    return true;
  }

  // Brings a gang up to its minimum, if there is room.
  bool StartGang(FrameworkSlot slot, const std::vector<Gap*>& gaps) {
    const FrameworkEntry& framework = cluster_.framework(slot);
    std::int64_t missing = framework.min_tasks - framework.settled();
    std::vector<ServerShare> shares;
    for (const Gap* gap : gaps) {
      const std::int64_t tasks = std::min(RoomFor(*gap), missing);
      if (tasks <= 0) continue;
      shares.push_back({gap->server, tasks});
      missing -= tasks;
    }
    if (shares.empty() || missing > 0 || draft_.StopIfFull(draft_.PlacementBytes(slot, shares)))
      return false;
    HandOver(draft_, slot, shares);
    auto share = shares.begin();
    for (Gap* gap : gaps) {
      if (gap->deficit > 0 && share != shares.end() && gap->server == share->server)
        gap->deficit -= share++->tasks;
    }
    return true;
  }

  // What is left are gangs at or below their minimum. They may stand in each other's way, so all
  // of them move at once.
  void MoveGangs() {
    absl::btree_map<std::string_view, std::vector<Gap*>> gangs;
    std::vector<TaskId> surplus;
    std::size_t bytes = 0;
    for (Gap& gap : gaps_) {
      const FrameworkEntry& framework = cluster_.framework(gap.framework);
      if (framework.min_tasks <= 1 || (gap.surplus.empty() && gap.deficit == 0)) continue;
      gangs[framework.name()].push_back(&gap);
      surplus.insert(surplus.end(), gap.surplus.begin(), gap.surplus.end());
      bytes += draft_.PlacementBytes(gap.framework,
                                     {{gap.server, std::min(gap.deficit, framework.min_tasks)}});
    }
    for (const TaskId id : surplus) bytes += draft_.EvictionBytes(id, "");

    bool moved = false;
    if (!surplus.empty() && !draft_.plan().eviction_limit_reached &&
        MayEvict(std::ssize(surplus))) {
      if (draft_.StopIfFull(bytes)) return;
      if (bytes >= draft_.limits().reply_bytes)
        return StopGang(cluster_.tasks().at(surplus[0]).framework);
      for (const TaskId id : surplus) draft_.Evict(id, kReason);
      for (Gap& gap : gaps_) gap.surplus.clear();
      moved = true;
    }
    for (const auto& [name, gaps] : gangs) moved |= StartGang(gaps[0]->framework, gaps);
    if (moved) Run();
  }

  // Too many must move for one reply. One gang stops whole, and starts anew in a later plan.
  void StopGang(FrameworkSlot slot) {
    std::vector<TaskId> ids;
    for (const TaskId id : cluster_.framework(slot).tasks) {
      if (!cluster_.marks().contains(id) &&
          !Protection(cluster_, cluster_.tasks().at(id), draft_.now())) {
        ids.push_back(id);
      }
    }
    if (!MayEvict(std::ssize(ids))) return;
    draft_.DropReservations(slot, kHandover);
    for (const TaskId id : ids) draft_.Evict(id, kReason);
    draft_.plan().more = true;
  }

  Draft& draft_;
  const Cluster& cluster_;
  std::int64_t max_evictions_;
  std::vector<Gap> gaps_;
};

}  // namespace

bool ReallocateFully(Draft& draft, const Reallocation& reallocation) {
  const std::shared_ptr<const Target> target =
      reallocation.targets.AroundProtected(draft, reallocation);
  if (target) Approach(draft, *target, reallocation.max_evictions).Run();
  return target != nullptr;
}

}  // namespace fairfill
