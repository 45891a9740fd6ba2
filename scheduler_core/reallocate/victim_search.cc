// The search on one server for the victims of a claim.

#include "scheduler_core/reallocate/freed_amounts.h"
#include "scheduler_core/reallocate/victims.h"
#include "scheduler_core/rules/conflicts.h"
#include "scheduler_core/rules/rules.h"

namespace fairfill {
namespace {

// By the filter and by amounts alone.
bool CouldSuffice(const Cluster& cluster, YieldFilter& filter, const Claim& claim,
                  const ServerEntry& server) {
  FreedAmounts freed(server, cluster.DemandOf(claim.receiver));
  return std::any_of(server.tasks.begin(), server.tasks.end(), [&](const OwnedTask& task) {
    return filter.Passes(task.framework) && task.framework != claim.receiver &&
           freed.SufficeWith(cluster.DemandOf(task.framework));
  });
}

class VictimSearch {
 public:
  VictimSearch(const Trial& trial, const YieldOrder& order, const Claim& claim, ServerSlot server,
               ResourceSet lacking)
      : trial_(trial),
        cluster_(trial.cluster()),
        order_(order),
        claim_(claim),
        server_(server),
        wanted_(cluster_.DemandOf(claim.receiver)),
        room_(cluster_.server(server).room.unused()),
        lacking_(lacking) {}

  void SpareGangs() { takes_gangs_ = false; }

  // Makes victims of these tasks first, whatever room there is. Returns false if one may not go.
  bool Require(const std::vector<TaskId>& ids) {
    for (const TaskId id : ids) {
      if (required_.contains(id)) continue;
      const FrameworkSlot owner = cluster_.tasks().at(id).framework;
      if (order_.Level(owner) == 0 || trial_.ProtectionOf(id, owner) ||
          MustBeNear(cluster_, claim_.receiver, owner))
        return false;
      const EvictionGround ground =
          order_.GroundForTask(claim_, owner, {losses_, server_, lacking_});
      if (const Victim task = {{id}, /*is_gang=*/false, ground}; MayTake(task)) {
        Choose(task);
      } else if (!ChooseGang(owner,
                             order_.GroundForGang(claim_, owner, {losses_, server_, lacking_}))) {
        return false;
      }
      required_.insert(chosen_.back().tasks.begin(), chosen_.back().tasks.end());
    }
    return true;
  }

  // With `last`, that victim is taken after all others, which must leave it a victim.
  std::optional<std::vector<Victim>> Run(YieldFilter& filter, std::optional<Victim> last = {}) {
    last_ = std::move(last);
    if (last_) CountVictim(cluster_, server_, *last_, room_, -1);
    ListOwners(filter);
    // Each step makes a victim of an owner, or sets the owner aside.
    while (!room_.Fits(wanted_)) {
      std::vector<Owner>* heap = FirstQueueToYield();
      const auto gang = FirstGangToYield();
      if (heap == nullptr && gang == gangs_.end()) return std::nullopt;
      const bool gang_is_first =
          heap == nullptr || (gang != gangs_.end() &&
                              order_.rule().order().CompareForEviction(
                                  order_.LastToYield(gang->slot), heap->front().slot, losses_) < 0);
      if (gang_is_first) {
        TryGang(gang);
      } else {
        TryTask(*heap);
      }
    }
    if (last_) {
      last_->ground = GroundToOwe(*last_, losses_);
      chosen_.push_back(*last_);
    }
    CreditGuarantee();
    return DropNeedless(cluster_, server_, std::move(chosen_), room_, [&](const Victim& staying) {
      return room_.Fits(wanted_) &&
             std::ranges::none_of(staying.tasks, [&](TaskId id) { return required_.contains(id); });
    });
  }

  // After a failure: those that could have been taken, had others of their queue not gone
  // first. A queue that has borrowed 1 CPU may lose a task of 4, but not after it has lost one
  // of 1.
  std::vector<Victim> Forestalled() const {
    constexpr std::size_t kMostTried = 4;
    std::vector<Victim> victims;
    const auto add = [&](std::optional<Victim> victim) {
      if (victims.size() < kMostTried && victim &&
          GroundToOwe(*victim, {}) != EvictionGround::kNone)
        victims.push_back(*std::move(victim));
    };
    if (chosen_.empty() || !required_.empty()) return victims;
    for (const Owner& owner : refused_) add(Victim{{TaskId{owner.next->id}}});
    for (const Owner& gang : refused_gangs_) add(WholeGang(trial_, gang.slot));
    return victims;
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

  FrameworkSlot OwnerOf(const Victim& victim) const {
    return cluster_.tasks().at(victim.tasks[0]).framework;
  }

  // By a guarantee or a queue's priority, or else kNone.
  EvictionGround GroundToOwe(const Victim& victim, const TaskChanges& earlier) const {
    const YieldOrder::Contest contest = {earlier, server_, lacking_};
    const EvictionGround ground = victim.is_gang
                                      ? order_.GroundForGang(claim_, OwnerOf(victim), contest)
                                      : order_.GroundForTask(claim_, OwnerOf(victim), contest);
    return ground != EvictionGround::kShare &&
                   trial_.MayBid(claim_.receiver, OwnerOf(victim), ground)
               ? ground
               : EvictionGround::kNone;
  }

  bool LeavesTheLastOwed(const Victim& victim) const {
    if (!last_) return true;
    const bool is_of_its_job = JobOf(cluster_, OwnerOf(victim)) == JobOf(cluster_, OwnerOf(*last_));
    TaskChanges losses = losses_;
    for (const TaskId id : victim.tasks) losses.push_back({cluster_.tasks().at(id).framework, -1});
    return !(is_of_its_job && (victim.is_gang || last_->is_gang)) &&
           GroundToOwe(*last_, losses) != EvictionGround::kNone;
  }

  bool MayTake(const Victim& victim) const {
    return victim.ground != EvictionGround::kNone &&
           trial_.MayBid(claim_.receiver, OwnerOf(victim), victim.ground) && FitsBudgets(victim);
  }

  bool FitsBudgets(const Victim& victim) const {
    if (!victim.is_gang && cluster_.TiesOf(OwnerOf(victim)).budget == kNoSlot) return true;
    std::vector<TaskId> all = last_ ? last_->tasks : std::vector<TaskId>();
    all.insert(all.end(), victim.tasks.begin(), victim.tasks.end());
    for (const Victim& earlier : chosen_)
      all.insert(all.end(), earlier.tasks.begin(), earlier.tasks.end());
    return trial_.BudgetsAllow(all);
  }

  // Returns false if the owner has no older task there that may go.
  bool StepToOlder(Owner& owner) const {
    while (owner.next != cluster_.server(server_).tasks.begin() &&
           (--owner.next)->framework == owner.slot) {
      const TaskId id = owner.next->id;
      if (!trial_.ProtectionOf(id, owner.slot) && !(last_ && last_->tasks[0] == id) &&
          !required_.contains(id))
        return true;
    }
    return false;
  }

  void ListOwners(YieldFilter& filter) {
    const absl::btree_set<OwnedTask>& tasks = cluster_.server(server_).tasks;
    for (auto task = tasks.begin(); task != tasks.end();) {
      const FrameworkSlot slot = task->framework;
      if (++task != tasks.end() && task->framework == slot) task = tasks.lower_bound({slot + 1, 0});
      const auto has_gone_whole = [&](const Victim& victim) {
        return victim.is_gang && JobOf(cluster_, OwnerOf(victim)) == JobOf(cluster_, slot);
      };
      if (!filter.Passes(slot) || MustBeNear(cluster_, claim_.receiver, slot) ||
          std::ranges::any_of(chosen_, has_gone_whole))
        continue;
      if (takes_gangs_ && cluster_.framework(slot).in_gang())
        gangs_.push_back({slot, std::prev(task)});
      if (Owner owner = {slot, task}; StepToOlder(owner)) Enlist(owner);
    }
  }

  void Enlist(const Owner& owner) {
    std::vector<Owner>& heap = owners_[cluster_.framework(owner.slot).queue];
    heap.push_back(owner);
    std::push_heap(heap.begin(), heap.end(), YieldsLater{this});
  }

  bool IsNeighbour(FrameworkSlot slot) const {
    return cluster_.framework(slot).queue == cluster_.framework(claim_.receiver).queue;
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
    return std::min_element(gangs_.begin(), gangs_.end(), [&](const Owner& a, const Owner& b) {
      const int order = order_.rule().order().CompareForEviction(
          order_.LastToYield(a.slot), order_.LastToYield(b.slot), losses_);
      return order != 0 ? order < 0 : YieldsFirst(a, b);
    });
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
    const bool is_of_own_queue = IsNeighbour(OwnerOf(victim));
    chosen_.push_back(std::move(victim));
    // A queue at its guarantee has no claim on others, until its urgent job has taken its own
    // lesser work. So those that were refused are asked again.
    if (!is_of_own_queue) return;
    for (const Owner& owner : std::exchange(refused_, {})) Enlist(owner);
    for (const Owner& gang : std::exchange(refused_gangs_, {})) gangs_.push_back(gang);
  }

  // A victim that was chosen for a share may be owed by a guarantee, now that the receiver's own
  // queue has given up tasks too.
  void CreditGuarantee() {
    TaskChanges own;
    std::ranges::copy_if(losses_, std::back_inserter(own),
                         [&](const TaskCount& loss) { return IsNeighbour(loss.framework); });
    for (Victim& victim : own.empty() ? std::span<Victim>() : chosen_) {
      const Loss loss = {{{OwnerOf(victim), -1}}, own, lacking_};
      if (order_.rule().Precedence(claim_, loss) == EvictionGround::kGuarantee &&
          trial_.MayBid(claim_.receiver, loss.tasks[0].framework, EvictionGround::kGuarantee))
        victim.ground = EvictionGround::kGuarantee;
    }
  }

  void TryTask(std::vector<Owner>& heap) {
    std::pop_heap(heap.begin(), heap.end(), YieldsLater{this});
    Owner first = heap.back();
    heap.pop_back();
    const EvictionGround ground =
        order_.GroundForTask(claim_, first.slot, {losses_, server_, lacking_});
    Victim victim = {{TaskId{first.next->id}}, /*is_gang=*/false, ground};
    if (!MayTake(victim)) {
      if (!IsNeighbour(first.slot)) refused_.push_back(first);
      return;
    }
    if (!LeavesTheLastOwed(victim)) return;
    Choose(std::move(victim));
    ++first.lost;
    if (StepToOlder(first)) Enlist(first);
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

  void TryGang(std::vector<Owner>::iterator first) {
    const Owner owner = *first;
    gangs_.erase(first);
    const EvictionGround ground =
        order_.GroundForGang(claim_, owner.slot, {losses_, server_, lacking_});
    if (ground == EvictionGround::kNone && !IsNeighbour(owner.slot))
      refused_gangs_.push_back(owner);
    if (ground != EvictionGround::kNone && !SurplusWouldDo(owner.slot))
      ChooseGang(owner.slot, ground);
  }

  bool ChooseGang(FrameworkSlot slot, EvictionGround ground) {
    std::optional<Victim> gang =
        ground == EvictionGround::kNone ? std::nullopt : WholeGang(trial_, slot);
    if (!gang || !trial_.MayBid(claim_.receiver, slot, ground)) return false;
    gang->ground = ground;
    if (!FitsBudgets(*gang) || !LeavesTheLastOwed(*gang)) return false;
    const auto is_member = [&](FrameworkSlot other) {
      return JobOf(cluster_, other) == JobOf(cluster_, slot);
    };
    // The whole takes the place of its tasks that were chosen singly.
    std::erase_if(chosen_, [&](const Victim& victim) {
      if (!is_member(OwnerOf(victim))) return false;
      CountVictim(cluster_, server_, victim, room_, 1);
      return true;
    });
    losses_.erase(std::remove_if(losses_.begin(), losses_.end(),
                                 [&](const TaskCount& loss) { return is_member(loss.framework); }),
                  losses_.end());
    for (std::vector<Owner>* list : {&gangs_, &refused_gangs_})
      std::erase_if(*list, [&](const Owner& other) { return is_member(other.slot); });
    Choose(*std::move(gang));
    return true;
  }

  const Trial& trial_;
  const Cluster& cluster_;
  const YieldOrder& order_;
  const Claim& claim_;
  ServerSlot server_;
  const Demand& wanted_;
  Room room_;
  ResourceSet lacking_;
  absl::btree_map<QueueSlot, std::vector<Owner>> owners_;  // A heap for each queue.
  std::vector<Owner> gangs_;
  std::vector<Owner> refused_;
  std::vector<Owner> refused_gangs_;
  std::vector<Victim> chosen_;
  absl::flat_hash_set<TaskId> required_;
  std::optional<Victim> last_;
  bool takes_gangs_ = true;
  TaskChanges losses_;
};

// Each try works on a copy of `fresh`.
std::optional<std::vector<Victim>> Search(const VictimSearch& fresh, YieldFilter& filter) {
  VictimSearch first = fresh;
  std::optional<std::vector<Victim>> victims = first.Run(filter);
  for (Victim& last : victims ? std::vector<Victim>() : first.Forestalled()) {
    if (!victims) victims = VictimSearch(fresh).Run(filter, std::move(last));
  }
  if (!victims || std::ranges::none_of(*victims, &Victim::is_gang)) return victims;

  // With those that were chosen after it, a gang's surplus may be enough.
  VictimSearch gentler = fresh;
  gentler.SpareGangs();
  std::optional<std::vector<Victim>> singles = gentler.Run(filter);
  const auto was_chosen = [&](const Victim& single) {
    return std::ranges::any_of(*victims, [&](const Victim& victim) {
      return std::ranges::count(victim.tasks, single.tasks[0]) > 0;
    });
  };
  return singles && std::ranges::all_of(*singles, was_chosen) ? singles : victims;
}

}  // namespace

std::optional<std::vector<Victim>> FindVictims(const Trial& trial, const YieldOrder& order,
                                               const Claim& claim, ServerSlot server,
                                               YieldFilter& filter) {
  const Cluster& cluster = trial.cluster();
  const ShapeEntry& shape = cluster.ShapeOf(claim.receiver);
  const ServerEntry& entry = cluster.server(server);
  if (TasksAllowedOn(cluster, claim.receiver, server) <= 0 ||
      !entry.room.capacity().Fits(shape.demand))
    return std::nullopt;
  const std::optional<std::vector<TaskId>> in_the_way =
      TasksInTheWay(cluster, claim.receiver, server);
  if (!in_the_way) return std::nullopt;
  if (!in_the_way->empty()) {
    // It lacks a place, and so everything that it would use there.
    VictimSearch search(trial, order, claim, server, shape.resources);
    filter.TurnTo(server);
    return search.Require(*in_the_way) ? Search(search, filter) : std::nullopt;
  }
  if (!entry.room.unused().Fits(shape.demand)) {
    if (!filter.TurnTo(server) || !CouldSuffice(cluster, filter, claim, entry)) return std::nullopt;
    return Search(VictimSearch(trial, order, claim, server, filter.lacking()), filter);
  }
  // Room that is unused but not available is held back.
  const FrameworkSlot holder = entry.room.holder();
  const bool is_free = holder == kNoSlot ||
                       JobOf(cluster, holder) == JobOf(cluster, claim.receiver) ||
                       order.rule().MayPassReservation(claim.receiver, holder);
  return is_free ? std::optional(std::vector<Victim>()) : std::nullopt;
}

}  // namespace fairfill
