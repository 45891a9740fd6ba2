#include "scheduler_core/reallocate/trial.h"

#include "scheduler_core/reserve/reconcile.h"
#include "scheduler_core/rules/conflicts.h"
#include "scheduler_core/rules/protection.h"
#include "scheduler_core/rules/rules.h"

namespace fairfill {

Trial::Trial(Draft& real, std::optional<std::int64_t> max_evictions)
    : real_(real),
      draft_(real.Nested()),
      start_(draft_.Save()),
      max_evictions_(max_evictions),
      first_promised_(real.cluster().next_task_id()),
      first_fresh_(first_promised_),
      spent_(real.check().spent_budgets()) {}

void Trial::LookAhead() {
  for (const FrameworkSlot slot : cluster().reserving()) {
    const auto is_replaced = [&](FrameworkSlot member) {
      return !cluster().framework(member).marked.empty();
    };
    if (cluster().framework(slot).promised > 0 &&
        std::ranges::any_of(MembersOf(cluster(), slot), is_replaced))
      moving_.insert(slot);
  }
  for (const auto& [name, slot] : cluster().frameworks().in_order()) {
    if (IsLeaving(cluster(), slot)) leaving_.insert(slot);
  }
  while (!cluster().deadlines().empty()) {
    const TaskId id = cluster().deadlines().begin()->second;
    const GroupId budget = cluster().TiesOf(cluster().tasks().at(id).framework).budget;
    if (budget != kNoSlot) ++spent_[budget];
    draft_.End(id, EndReason::kFairness);
  }
  promised_.resize(cluster().frameworks().slot_count());
  running_since_.resize(promised_.size(), kUnlimited);
  for (const auto& [name, slot] : cluster().frameworks().in_order()) {
    const FrameworkEntry& framework = cluster().framework(slot);
    promised_[slot] = framework.promised;
    if (!framework.tasks.empty())
      running_since_[slot] = cluster().tasks().at(*framework.tasks.begin()).start;
    for (const Assignment& promised : cluster().ReservationsOf(slot, ReservationKind::kHandover)) {
      draft_.Reserve({slot, promised.server}, ReservationKind::kHandover);
      Grant(draft_, PlaceAsBefore(cluster(), {&promised, 1}, RoomSource::kPromised));
    }
  }
  first_fresh_ = cluster().next_task_id();
  draft_.set_work(start_.work);
}

std::optional<StuckReason> Trial::ProtectionOf(TaskId id, FrameworkSlot owner) const {
  if (IsFresh(id)) return std::nullopt;
  // A move that is under way ends first.
  if (HasStarted(id) ? protects_started_ : moving_.contains(owner)) return StuckReason::kMinRuntime;
  if (!HasStarted(id)) return std::nullopt;
  // This saves looking up the task.
  const Framework& spec = *cluster().framework(owner).spec;
  if (!spec.preemptible || spec.min_runtime != absl::ZeroDuration()) {
    if (const auto protection = Protection(cluster(), cluster().tasks().at(id), draft_.now()))
      return protection;
  }
  if (EvictionsLeft(cluster(), owner, spent_) <= 0) return StuckReason::kMaxEvicting;
  return std::nullopt;
}

bool Trial::BudgetsAllow(std::span<const TaskId> ids) const {
  absl::flat_hash_map<GroupId, absl::flat_hash_set<TaskId>> by_budget;
  return std::ranges::all_of(ids, [&](TaskId id) {
    const FrameworkSlot owner = cluster().tasks().at(id).framework;
    const GroupId budget = cluster().TiesOf(owner).budget;
    if (budget == kNoSlot || !HasStarted(id)) return true;
    by_budget[budget].insert(id);
    return std::ssize(by_budget[budget]) <= EvictionsLeft(cluster(), owner, spent_);
  });
}

bool Trial::AllowsEvictions(std::int64_t more) {
  if (max_evictions_ && real_.plan().evictions + evictions_ + more > *max_evictions_)
    limit_reached_ = true;
  return !stopped() && overdrafts_ == 0;
}

void Trial::Win(const Placement& placement, std::vector<Rings::Bid> bids) {
  const TaskId id = cluster().next_task_id();
  std::ranges::sort(bids);
  bids.erase(std::unique(bids.begin(), bids.end()), bids.end());
  won_[id] = std::move(bids);
  Grant(draft_, placement);
  draft_.OnUndo([this, id](Cluster&) { won_.erase(id); });
}

void Trial::Probe(absl::FunctionRef<void()> steps) {
  const Draft::Checkpoint before = draft_.Save();
  const std::optional<std::int64_t> max_evictions = std::exchange(max_evictions_, std::nullopt);
  const bool more = draft_.plan().more;
  steps();
  draft_.RevertTo(before);
  draft_.plan().more = more;
  max_evictions_ = max_evictions;
}

bool Trial::HasMadeHeadway() const {
  constexpr std::int64_t kLeast = 64;  // A smaller round is cheap to repeat.
  std::int64_t lead = 0;
  for (auto won = won_.lower_bound(first_of_round_); won != won_.end(); ++won)
    lead += cluster().tasks().contains(won->first) ? 1 : -1;
  return lead > kLeast;
}

bool Trial::HasOnlySteppedAlongRings() const {
  return HasWon() && std::ranges::all_of(won_, [&](const auto& won) {
           return !cluster().tasks().contains(won.first) ||
                  std::ranges::any_of(won.second, std::bind_front(&Rings::HasBeenInARing, &rings_));
         });
}

void Trial::EndFresh(TaskId id) {
  if (const auto won = won_.find(id); won != won_.end() && id >= first_of_round_) {
    for (const Rings::Bid& bid : won->second) rings_.NoteLoss(bid, draft_);
  }
  draft_.End(id, EndReason::kFairness);
}

void Trial::CountRevoked(TaskId id, FrameworkSlot owner, int change) {
  const auto count = [this, has_started = HasStarted(id), owner](int tasks) {
    if (!has_started) {
      promised_[owner] -= tasks;
      return;
    }
    evictions_ += tasks;
    if (const GroupId budget = cluster().TiesOf(owner).budget; budget != kNoSlot)
      spent_[budget] += tasks;
  };
  count(change);
  draft_.OnUndo([count, change](Cluster&) { count(-change); });
}

void Trial::Revoke(TaskId id, EndReason reason, FrameworkSlot for_framework, Cause cause,
                   EvictionGround ground) {
  const TaskEntry task = cluster().tasks().at(id);
  if (ground != EvictionGround::kNone) grounds_[{for_framework, task.server}] = ground;
  if (IsFresh(id)) return EndFresh(id);
  const Key key = {task.server, cause >= Cause::kMove, task.framework, id};
  revoked_.emplace(key,
                   Revocation{task, cluster().UnitsOf(id), reason, for_framework, cause, ground});
  draft_.OnUndo([this, key](Cluster&) { revoked_.erase(key); });
  if (HasStarted(id) && EvictionsLeft(cluster(), task.framework, spent_) <= 0) {
    ++overdrafts_;
    draft_.OnUndo([this](Cluster&) { --overdrafts_; });
  }
  CountRevoked(id, task.framework, 1);
  const std::size_t receiver_name =
      for_framework == kNoSlot ? 0 : cluster().framework(for_framework).name().size();
  draft_.set_work(draft_.work() + work::OfEviction(cluster(), id, receiver_name));
  draft_.End(id, reason);
}

bool Trial::MayRestart(FrameworkSlot member) const {
  std::vector<TaskId> budgeted;
  for (const FrameworkSlot slot : MembersOf(cluster(), member)) {
    const absl::btree_set<TaskId>& tasks = cluster().framework(slot).tasks;
    // In a gang a member's tasks are protected alike, so its oldest speaks for them.
    if (moving_.contains(slot) || (!tasks.empty() && ProtectionOf(*tasks.begin(), slot)))
      return false;
    if (cluster().TiesOf(slot).budget != kNoSlot)
      budgeted.insert(budgeted.end(), tasks.begin(), tasks.end());
  }
  return BudgetsAllow(budgeted);
}

void Trial::Restart(FrameworkSlot member, FrameworkSlot for_framework, EvictionGround ground) {
  std::vector<Assignment> places;
  for (const FrameworkSlot slot : MembersOf(cluster(), member)) {
    const absl::btree_set<TaskId>& tasks = cluster().framework(slot).tasks;
    while (!tasks.empty() && !IsFresh(*tasks.begin())) {
      const TaskId id = *tasks.begin();
      const Units& units = cluster().UnitsOf(id);
      places.push_back({slot, cluster().tasks().at(id).server, 1,
                        std::vector<Units>(units.empty() ? 0 : 1, units)});
      Revoke(id, EndReason::kFairness, for_framework, Cause::kWholeGang, ground);
    }
  }
  for (const Assignment& place : places)
    Grant(draft_, PlaceAsBefore(cluster(), {&place, 1}, RoomSource::kIgnoringHolds));
  if (!IsBelowMinimum(cluster(), member)) return;
  for (const FrameworkSlot slot : MembersOf(cluster(), member)) {
    const absl::btree_set<TaskId>& tasks = cluster().framework(slot).tasks;
    while (!tasks.empty()) Revoke(*tasks.begin(), EndReason::kFairness);
  }
}

void Trial::Forget(const Key& key) {
  draft_.OnUndo([this, key, old = revoked_.at(key)](Cluster&) { revoked_.emplace(key, old); });
  revoked_.erase(key);
  CountRevoked(std::get<TaskId>(key), std::get<2>(key), -1);
}

std::optional<Trial::Key> Trial::OldestThatFits(ServerSlot server) const {
  const Room& room = cluster().server(server).room.unused();
  const auto end = revoked_.lower_bound({server, true, 0, 0});
  std::optional<Key> oldest;
  for (auto next = revoked_.lower_bound({server, false, 0, 0}); next != end;) {
    const FrameworkSlot slot = next->second.task.framework;
    // A gang that has since been evicted whole gets nothing back.
    if (room.Fits(cluster().DemandOf(slot), next->second.units) &&
        TasksThatMayStay(cluster(), slot, server) > 0 && !LimitPassedBy(cluster(), {{slot, 1}}) &&
        !IsBelowMinimum(cluster(), slot) && MayComeBack(cluster(), slot, server) &&
        (!oldest || std::get<TaskId>(next->first) < std::get<TaskId>(*oldest))) {
      oldest = next->first;
    }
    next = next->second.units.empty() ? revoked_.lower_bound({server, false, slot + 1, 0})
                                      : std::next(next);
  }
  return oldest;
}

std::vector<FrameworkSlot> Trial::PutBack(std::vector<ServerSlot> servers) {
  servers.erase(std::unique(servers.begin(), servers.end()), servers.end());
  std::vector<FrameworkSlot> owners;
  for (std::vector<ServerSlot> pending = std::move(servers); !pending.empty();) {
    const std::optional<Key> key = OldestThatFits(pending.back());
    if (!key) {
      pending.pop_back();
      continue;
    }
    const TaskEntry task = revoked_.at(*key).task;
    // If it has meanwhile been given a replacement, it needs that no more.
    const FrameworkEntry& owner = cluster().framework(task.framework);
    if (owner.task_count >= owner.max_tasks && !owner.tasks.empty() &&
        IsFresh(*owner.tasks.rbegin())) {
      pending.push_back(cluster().tasks().at(*owner.tasks.rbegin()).server);
      EndFresh(*owner.tasks.rbegin());
    }
    draft_.Revive(std::get<TaskId>(*key), task, revoked_.at(*key).units);
    Forget(*key);
    owners.push_back(task.framework);
  }
  return owners;
}

bool Trial::DropServedHolds() {
  const std::size_t changes = draft_.plan().changes.size();
  for (const auto& [name, slot] : cluster().frameworks().in_order()) {
    const FrameworkEntry& framework = cluster().framework(slot);
    if (framework.tasks.empty() || *framework.tasks.rbegin() < first_promised_) continue;
    draft_.DropJobReservations(slot, ReservationKind::kHoldBack);
  }
  Reconcile(draft_);
  return changes != draft_.plan().changes.size();
}

}  // namespace fairfill
