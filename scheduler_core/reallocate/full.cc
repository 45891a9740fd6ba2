#include "absl/container/flat_hash_set.h"
#include "scheduler_core/model/limits.h"
#include "scheduler_core/reallocate/layout.h"
#include "scheduler_core/reallocate/reallocate.h"
#include "scheduler_core/reserve/handover.h"
#include "scheduler_core/rules/protection.h"
#include "scheduler_core/rules/rules.h"

namespace fairfill {
namespace {

constexpr ReservationKind kHandover = ReservationKind::kHandover;
constexpr EndReason kReason = EndReason::kFullReallocation;

// Closes the gap between a cluster and a target, as far as one plan's limits allow. Wherever it
// stops, no server is overbooked and no gang is left in part.
class FullReallocation {
 public:
  FullReallocation(Draft& draft, const Layout& target, std::optional<std::int64_t> max_evictions)
      : draft_(draft),
        cluster_(draft.cluster()),
        max_evictions_(max_evictions.value_or(kUnlimited)) {
    for (const auto& [name, slot] : cluster_.frameworks().in_order())
      draft.DropReservations(slot, ReservationKind::kHoldBack);
    const Draft::Checkpoint before = draft.Save();
    FindAllGaps(target);
    for (const Gap& gap : gaps_) {
      if (!gap.surplus.empty() && EvictsWhole(cluster_, gap.deficit.framework))
        restarting_.insert(JobOf(cluster_, gap.deficit.framework));
    }
    if (restarting_.empty()) return;
    draft.RevertTo(before);
    FindAllGaps(target);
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
    std::vector<TaskId> surplus;  // Oldest first.
    Assignment deficit;
  };

  bool Restarts(FrameworkSlot slot) const {
    return !restarting_.empty() && restarting_.contains(JobOf(cluster_, slot));
  }

  void FindAllGaps(const Layout& target) {
    gaps_.clear();
    for (const auto& [name, server] : cluster_.servers().in_order())
      FindGaps(server, OnPresentUnits(cluster_, server, target[server], draft_.now()));
  }

  // Keeps the promises that `missing` has a place for, and counts them off.
  void KeepPromises(FrameworkSlot slot, ServerSlot server, ServerLayout& missing) {
    const Assignment promised = cluster_.ReservedFor(slot, server, kHandover);
    Assignment kept = {slot, server};
    if (promised.units.empty()) {
      kept.tasks = std::clamp<std::int64_t>(missing[{slot, {}}], 0, promised.tasks);
      missing[{slot, {}}] -= kept.tasks;
    }
    for (const Units& units : promised.units) {
      if (missing[{slot, units}] <= 0) continue;
      --missing[{slot, units}];
      kept.Append({slot, server, 1, {units}});
    }
    draft_.Reserve(kept, kHandover);
  }

  void FindGaps(ServerSlot server, ServerLayout missing) {
    const ServerEntry& entry = cluster_.server(server);
    absl::btree_map<ServerLayout::key_type, std::vector<TaskId>> revocable;
    for (const OwnedTask& task : entry.tasks) {
      const TaskId id = task.id;
      if (entry.marked.contains(id)) continue;
      const ServerLayout::key_type kind = {FrameworkSlot{task.framework}, cluster_.UnitsOf(id)};
      --missing[kind];
      if (!IsPinned(cluster_, cluster_.tasks().at(id), draft_.now())) revocable[kind].push_back(id);
    }
    std::vector<FrameworkSlot> slots;
    for (const ReservedTasks& reserved : entry.room.reservations())
      missing.try_emplace({reserved.framework, {}}, 0);
    for (const auto& [kind, tasks] : missing) {
      if (slots.empty() || slots.back() != kind.first) slots.push_back(kind.first);
    }
    const auto is_pooled = [&](const UnitSet& set) {
      return entry.room.capacity().UnitsOf(set.resource) == nullptr;
    };
    std::vector<Gap> deficits;
    for (const FrameworkSlot slot : cluster_.frameworks().Sorted(slots)) {
      KeepPromises(slot, server, missing);
      Assignment deficit = {slot, server};
      Gap surplus = {{}, deficit};
      for (auto each = missing.lower_bound({slot, {}});
           each != missing.end() && each->first.first == slot; ++each) {
        const ServerLayout::key_type& kind = each->first;
        const std::vector<TaskId>& ids = revocable[kind];
        // Protected tasks that overbook a card have no place in the target, and stay all the same.
        const std::int64_t shed = Restarts(slot)
                                      ? std::ssize(ids)
                                      : std::clamp<std::int64_t>(-each->second, 0, std::ssize(ids));
        // A running task may have units of a resource that its server has pooled since.
        Units units = kind.second;
        units.erase(std::remove_if(units.begin(), units.end(), is_pooled), units.end());
        if (const std::int64_t tasks = each->second + shed; tasks > 0)
          deficit.Append(
              {slot, server, tasks, std::vector<Units>(units.empty() ? 0 : tasks, units)});
        surplus.surplus.insert(surplus.surplus.end(), ids.end() - shed, ids.end());
      }
      if (!surplus.surplus.empty()) gaps_.push_back(std::move(surplus));
      if (deficit.tasks > 0) deficits.push_back({{}, std::move(deficit)});
    }
    gaps_.insert(gaps_.end(), deficits.begin(), deficits.end());
  }

  bool MayEvict(std::int64_t tasks) {
    const bool allowed = tasks <= max_evictions_ - draft_.plan().evictions;
    draft_.plan().eviction_limit_reached |= !allowed;
    return allowed;
  }

  bool Shed(Gap& gap) {
    const FrameworkEntry& framework = cluster_.framework(gap.deficit.framework);
    const std::size_t before = gap.surplus.size();
    while (!gap.surplus.empty() && !Restarts(gap.deficit.framework) &&
           (!framework.in_gang() || framework.settled() > framework.min_tasks) && MayEvict(1) &&
           !draft_.PauseIfSpent()) {
      draft_.Evict(gap.surplus.back(), kReason);
      gap.surplus.pop_back();
    }
    return gap.surplus.size() != before;
  }

  bool Gain(Gap& gap) {
    const FrameworkSlot slot = gap.deficit.framework;
    if (gap.deficit.tasks == 0 || SettlesBelowMinimum(cluster_, slot) || Restarts(slot))
      return false;
    const std::int64_t most =
        std::min({limits::kStep, TasksAllowed(cluster_, slot, Counting::kSettled),
                  TasksAllowedOn(cluster_, slot, gap.deficit.server, Counting::kSettled),
                  TasksTopologyAllows(cluster_, slot, gap.deficit.server, Counting::kSettled)});
    Assignment rest = gap.deficit;
    const Assignment tasks = cluster_.server(rest.server)
                                 .room.AfterHandovers()
                                 .TakeThoseThatFit(cluster_.DemandOf(slot), rest, most);
    if (tasks.tasks == 0 || draft_.PauseIfSpent()) return false;
    HandOver(draft_, {tasks});
    gap.deficit = std::move(rest);
    return true;
  }

  // Brings a gang up to its minimum, if there is room.
  bool StartGang(const std::vector<Gap*>& gaps) {
    absl::flat_hash_map<FrameworkSlot, std::int64_t> missing;
    Request request;
    for (const FrameworkSlot member : MembersOf(cluster_, gaps[0]->deficit.framework)) {
      missing[member] = std::max<std::int64_t>(
          0, cluster_.framework(member).min_tasks - cluster_.framework(member).settled());
      request.push_back({member, missing[member]});
    }
    absl::flat_hash_map<ServerSlot, Room> rooms;
    std::vector<Assignment> rest;
    std::vector<Assignment> gang;
    for (const Gap* gap : gaps) {
      Assignment& deficit = rest.emplace_back(gap->deficit);
      Room& room =
          rooms.try_emplace(deficit.server, cluster_.server(deficit.server).room.AfterHandovers())
              .first->second;
      const std::int64_t most =
          std::min(missing[deficit.framework],
                   TasksAllowedOn(cluster_, deficit.framework, deficit.server, Counting::kSettled));
      Assignment tasks = room.TakeThoseThatFit(cluster_.DemandOf(deficit.framework), deficit, most);
      missing[deficit.framework] -= tasks.tasks;
      if (tasks.tasks > 0) gang.push_back(std::move(tasks));
    }
    if (gang.empty() ||
        std::any_of(missing.begin(), missing.end(),
                    [](const auto& entry) { return entry.second > 0; }) ||
        LimitPassedBy(cluster_, request, Counting::kSettled) ||
        BreaksTopology(cluster_, gang, Counting::kSettled)) {
      return false;
    }
    HandOver(draft_, std::move(gang));
    for (std::size_t i = 0; i < gaps.size(); ++i) gaps[i]->deficit = std::move(rest[i]);
    return true;
  }

  // What is left are gangs at or below their minimum. They may stand in each other's way, so all
  // of them move in one step. One that this would leave in part, as when its new place is taken by
  // a protected task, stays as it is, and the step is tried again without it.
  void MoveGangs() {
    const Draft::Checkpoint before = draft_.Save();
    const std::vector<Gap> gaps_before = gaps_;
    const absl::flat_hash_set<FrameworkSlot> restarting_before = restarting_;
    const bool moved = TryMovingGangs();
    const std::vector<FrameworkSlot> in_part = draft_.check().GangsLeftInPart(before.check);
    if (!in_part.empty()) {
      draft_.RevertTo(before);
      gaps_ = gaps_before;
      restarting_ = restarting_before;
      const absl::flat_hash_set<FrameworkSlot> staying(in_part.begin(), in_part.end());
      std::erase_if(gaps_, [&](const Gap& gap) {
        return staying.contains(JobOf(cluster_, gap.deficit.framework));
      });
    }
    if (moved) Run();
  }

  bool TryMovingGangs() {
    absl::btree_map<std::string_view, std::vector<Gap*>> gangs;
    std::vector<TaskId> surplus;
    std::size_t step = 0;
    for (Gap& gap : gaps_) {
      const FrameworkSlot slot = gap.deficit.framework;
      if (!cluster_.framework(slot).in_gang() || (gap.surplus.empty() && gap.deficit.tasks == 0))
        continue;
      gangs[cluster_.framework(JobOf(cluster_, slot)).name()].push_back(&gap);
      surplus.insert(surplus.end(), gap.surplus.begin(), gap.surplus.end());
      step += work::OfGrant(cluster_, gap.deficit);
    }
    for (const TaskId id : surplus) step += work::OfEviction(cluster_, id);

    const bool evicts =
        !surplus.empty() && !draft_.plan().eviction_limit_reached && MayEvict(std::ssize(surplus));
    if (evicts && draft_.PauseIfSpent(step)) return false;
    for (std::size_t i = 0; evicts && i < surplus.size(); ++i) draft_.Evict(surplus[i], kReason);
    for (std::size_t i = 0; evicts && i < gaps_.size(); ++i) gaps_[i].surplus.clear();
    if (evicts) restarting_.clear();
    bool moved = evicts;
    for (const auto& [name, gaps] : gangs)
      moved |= (evicts || !draft_.PauseIfSpent()) && StartGang(gaps);
    return moved;
  }

  Draft& draft_;
  const Cluster& cluster_;
  std::int64_t max_evictions_;
  std::vector<Gap> gaps_;
  // The jobs with evict_whole that are to lose a task, and so all. They move as gangs do.
  absl::flat_hash_set<FrameworkSlot> restarting_;
};

}  // namespace

bool ReallocateFully(Draft& draft, const Reallocation& reallocation) {
  const std::shared_ptr<const Layout> target =
      reallocation.layouts.AroundProtected(draft, reallocation);
  if (target) FullReallocation(draft, *target, reallocation.max_evictions).Run();
  return target != nullptr;
}

}  // namespace fairfill
