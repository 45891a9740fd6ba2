#include "scheduler_core/reallocate/victims.h"

#include "scheduler_core/reallocate/freed_amounts.h"
#include "scheduler_core/rules/rules.h"

namespace fairfill {
namespace {

// By levels and amounts alone.
bool CouldSuffice(const Cluster& cluster, const YieldOrder& order, const Claim& claim,
                  const ServerEntry& server) {
  const double least_level = order.LeastLevel(claim);
  FreedAmounts freed(server, cluster.DemandOf(claim.receiver));
  return std::any_of(server.tasks.begin(), server.tasks.end(), [&](const OwnedTask& task) {
    return order.Level(task.framework) >= least_level && task.framework != claim.receiver &&
           freed.SufficeWith(cluster.DemandOf(task.framework));
  });
}

class VictimSearch {
 public:
  VictimSearch(const Trial& trial, const YieldOrder& order, const Claim& claim, ServerSlot server)
      : trial_(trial),
        cluster_(trial.cluster()),
        order_(order),
        claim_(claim),
        server_(server),
        wanted_(cluster_.DemandOf(claim.receiver)),
        room_(cluster_.server(server).room.unused()) {}

  std::optional<std::vector<Victim>> Run() {
    ListOwners();
    while (!room_.Fits(wanted_)) {
      if (!TakeTask() && !TakeGang()) return std::nullopt;
    }
    return DropNeedless(cluster_, server_, std::move(chosen_), room_,
                        [&](const Victim&) { return room_.Fits(wanted_); });
  }

 private:
  struct Owner {
    FrameworkSlot slot;
    absl::btree_set<OwnedTask>::const_iterator next;  // Its newest task there that may go.
    std::int64_t lost = 0;
  };
  struct YieldsLater {
    const VictimSearch* search;

    bool operator()(const Owner& a, const Owner& b) const { return search->YieldsFirst(b, a); }
  };

  // Returns false if the owner has no older task there that may go.
  bool StepToOlder(Owner& owner) const {
    while (owner.next != cluster_.server(server_).tasks.begin() &&
           (--owner.next)->framework == owner.slot) {
      if (!trial_.ProtectionOf(owner.next->id, owner.slot)) return true;
    }
    return false;
  }

  void ListOwners() {
    const double least_level = order_.LeastLevel(claim_);
    const absl::btree_set<OwnedTask>& tasks = cluster_.server(server_).tasks;
    for (auto task = tasks.begin(); task != tasks.end();) {
      const FrameworkSlot slot = task->framework;
      if (++task != tasks.end() && task->framework == slot) task = tasks.lower_bound({slot + 1, 0});
      if (order_.Level(slot) < least_level) continue;
      if (order_.rules().whole_gangs && cluster_.framework(slot).in_gang())
        gangs_.push_back({slot, std::prev(task)});
      if (Owner owner = {slot, task};
          order_.MayTakeTask(claim_, slot, {}, server_) && StepToOlder(owner))
        owners_[cluster_.framework(slot).queue].push_back(owner);
    }
    for (auto& [queue, heap] : owners_) std::make_heap(heap.begin(), heap.end(), YieldsLater{this});
  }

  bool YieldsFirst(const Owner& a, const Owner& b) const {
    const int order = order_.CompareOwners({a.slot, -a.lost}, {b.slot, -b.lost}, losses_);
    return order != 0 ? order < 0 : a.next->id > b.next->id;
  }

  bool HoldsWhatIsLacking(const Owner& owner) const {
    return room_.IsShortBecauseOf(cluster_.DemandOf(owner.slot), wanted_);
  }

  // The heap whose top yields first, of those who hold something that is still lacking.
  std::vector<Owner>* FirstQueueToYield() {
    std::vector<Owner>* first = nullptr;
    for (auto& [queue, heap] : owners_) {
      for (; !heap.empty() && !HoldsWhatIsLacking(heap.front()); heap.pop_back())
        std::pop_heap(heap.begin(), heap.end(), YieldsLater{this});
      if (!heap.empty() && (first == nullptr || YieldsFirst(heap.front(), first->front())))
        first = &heap;
    }
    return first;
  }

  std::vector<Owner>::iterator FirstGangToYield() {
    std::erase_if(gangs_, [&](const Owner& gang) { return !HoldsWhatIsLacking(gang); });
    return std::min_element(gangs_.begin(), gangs_.end(),
                            [&](const Owner& a, const Owner& b) { return YieldsFirst(a, b); });
  }

  void Choose(Victim victim) {
    CountVictim(cluster_, server_, victim, room_, -1);
    for (const TaskId id : victim.tasks) {
      const FrameworkSlot slot = cluster_.tasks().at(id).framework;
      auto loss = std::find_if(losses_.begin(), losses_.end(),
                               [&](const TaskCount& each) { return each.framework == slot; });
      if (loss == losses_.end()) loss = losses_.insert(loss, {slot, 0});
      --loss->tasks;
      for (Owner& gang : gangs_) gang.lost = gang.slot == slot ? -loss->tasks : gang.lost;
    }
    chosen_.push_back(std::move(victim));
  }

  bool TakeTask() {
    while (std::vector<Owner>* heap = FirstQueueToYield()) {
      std::pop_heap(heap->begin(), heap->end(), YieldsLater{this});
      Owner& first = heap->back();
      if (!losses_.empty() && !order_.MayTakeTask(claim_, first.slot, losses_, server_)) {
        heap->pop_back();
        continue;
      }
      Choose({{TaskId{first.next->id}}});
      ++first.lost;
      if (StepToOlder(first)) {
        std::push_heap(heap->begin(), heap->end(), YieldsLater{this});
      } else {
        heap->pop_back();
      }
      return true;
    }
    return false;
  }

  // Then the gang's minimum is not what stands in the way, and it would only start again.
  bool SurplusWouldDo(FrameworkSlot gang) const {
    Room room = room_;
    for (const FrameworkSlot member : MembersOf(cluster_, gang)) {
      std::int64_t chosen = 0;
      for (const TaskCount& loss : losses_) chosen -= loss.framework == member ? loss.tasks : 0;
      const FrameworkEntry& framework = cluster_.framework(member);
      const std::vector<TaskId> ids = cluster_.server(server_).TasksOf(member);
      const std::int64_t surplus =
          std::min(framework.task_count - framework.gang_minimum(), std::ssize(ids));
      for (std::int64_t i = chosen; i < surplus; ++i)
        room.Give(cluster_.DemandOf(member), cluster_.UnitsOf(ids[ids.size() - 1 - i]));
    }
    return room.Fits(wanted_) && !IsBelowMinimum(cluster_, gang);
  }

  bool TakeGang() {
    for (auto first = FirstGangToYield(); first != gangs_.end(); first = FirstGangToYield()) {
      const FrameworkSlot slot = first->slot;
      std::optional<Victim> gang =
          order_.MayTakeGang(claim_, slot, losses_, server_) && !SurplusWouldDo(slot)
              ? WholeGang(trial_, slot)
              : std::nullopt;
      gangs_.erase(first);
      if (!gang) continue;
      // It takes the place of its tasks that were chosen singly.
      const auto is_member = [&](FrameworkSlot other) {
        return JobOf(cluster_, other) == JobOf(cluster_, slot);
      };
      std::erase_if(chosen_, [&](const Victim& victim) {
        if (!is_member(cluster_.tasks().at(victim.tasks[0]).framework)) return false;
        CountVictim(cluster_, server_, victim, room_, 1);
        return true;
      });
      losses_.erase(
          std::remove_if(losses_.begin(), losses_.end(),
                         [&](const TaskCount& loss) { return is_member(loss.framework); }),
          losses_.end());
      std::erase_if(gangs_, [&](const Owner& other) { return is_member(other.slot); });
      Choose(*std::move(gang));
      return true;
    }
    return false;
  }

  const Trial& trial_;
  const Cluster& cluster_;
  const YieldOrder& order_;
  const Claim& claim_;
  ServerSlot server_;
  const Demand& wanted_;
  Room room_;
  absl::btree_map<QueueSlot, std::vector<Owner>> owners_;  // A heap for each queue.
  std::vector<Owner> gangs_;
  std::vector<Victim> chosen_;
  TaskChanges losses_;
};

}  // namespace

std::int64_t TasksOf(const std::vector<Victim>& victims) {
  std::int64_t tasks = 0;
  for (const Victim& victim : victims) tasks += std::ssize(victim.tasks);
  return tasks;
}

void CountVictim(const Cluster& cluster, ServerSlot server, const Victim& victim, Room& room,
                 int change) {
  for (const TaskId id : victim.tasks) {
    const TaskEntry& task = cluster.tasks().at(id);
    if (task.server == server)
      room.Take(cluster.DemandOf(task.framework), cluster.UnitsOf(id), change);
  }
}

std::optional<Victim> WholeGang(const Trial& trial, FrameworkSlot owner, StuckReason* why) {
  Victim gang = {.tasks = {}, .is_gang = true};
  for (const FrameworkSlot member : MembersOf(trial.cluster(), owner)) {
    for (const TaskId id : trial.cluster().framework(member).tasks) {
      if (const std::optional<StuckReason> protection = trial.ProtectionOf(id, member)) {
        if (why != nullptr) *why = *protection;
        return std::nullopt;
      }
      gang.tasks.push_back(id);
    }
  }
  return gang;
}

std::optional<std::vector<Victim>> FindVictims(const Trial& trial, const YieldOrder& order,
                                               const Claim& claim, ServerSlot server) {
  const Cluster& cluster = trial.cluster();
  const ShapeEntry& shape = cluster.ShapeOf(claim.receiver);
  const ServerEntry& entry = cluster.server(server);
  if (TasksAllowedOn(cluster, claim.receiver, server) <= 0 ||
      !entry.room.capacity().Fits(shape.demand))
    return std::nullopt;
  if (!entry.room.unused().Fits(shape.demand)) {
    if (!CouldSuffice(cluster, order, claim, entry)) return std::nullopt;
    return VictimSearch(trial, order, claim, server).Run();
  }
  // Room that is unused but not available is held back.
  const FrameworkSlot holder = entry.room.holder();
  const bool is_free = holder == kNoSlot ||
                       JobOf(cluster, holder) == JobOf(cluster, claim.receiver) ||
                       order.order().MayPassReservation(claim.receiver, holder);
  return is_free ? std::optional(std::vector<Victim>()) : std::nullopt;
}

std::optional<Victim> FindVictimOf(const Trial& trial, const YieldOrder& order, const Claim& claim,
                                   FrameworkSlot owner) {
  if (!order.MayTakeTask(claim, owner, {}, kNoSlot))
    return order.MayTakeGang(claim, owner, {}, kNoSlot) ? WholeGang(trial, owner) : std::nullopt;
  const absl::btree_set<TaskId>& tasks = trial.cluster().framework(owner).tasks;
  const auto newest = std::find_if(tasks.rbegin(), tasks.rend(),
                                   [&](TaskId id) { return !trial.ProtectionOf(id, owner); });
  return newest == tasks.rend() ? std::nullopt : std::optional(Victim{{*newest}});
}

std::vector<Victim> DropNeedless(const Cluster& cluster, ServerSlot server,
                                 std::vector<Victim> victims, Room& room,
                                 absl::FunctionRef<bool(const Victim& staying)> suffices) {
  std::vector<Victim> needed;
  for (auto victim = victims.rbegin(); victim != victims.rend(); ++victim) {
    CountVictim(cluster, server, *victim, room, 1);
    if (suffices(*victim)) continue;
    CountVictim(cluster, server, *victim, room, -1);
    needed.push_back(std::move(*victim));
  }
  return needed;
}

std::vector<TaskId> NewestFirst(const Cluster& cluster, ServerSlot server) {
  const ServerEntry& entry = cluster.server(server);
  std::vector<TaskId> ids;
  for (const OwnedTask& task : entry.tasks) {
    if (const TaskId id = task.id; !entry.marked.contains(id)) ids.push_back(id);
  }
  std::sort(ids.begin(), ids.end(), std::greater<>());
  return ids;
}

}  // namespace fairfill
