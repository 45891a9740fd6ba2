#include "scheduler_core/reallocate/trial.h"

#include "scheduler_core/reserve/handover.h"
#include "scheduler_core/reserve/reconcile.h"

namespace fairfill {

std::optional<StuckReason> Protection(const Cluster& cluster, const TaskEntry& task,
                                      UnixMillis now) {
  const Framework& framework = *cluster.framework(task.framework).spec;
  if (!framework.preemptible) return StuckReason::kNotPreemptible;
  if (absl::Milliseconds(std::max<UnixMillis>(0, now - task.start)) < framework.min_runtime) {
    return StuckReason::kMinRuntime;
  }
  return std::nullopt;
}

Trial::Trial(Draft& real, std::optional<std::int64_t> max_evictions)
    : real_(real),
      draft_(real.Nested()),
      start_(draft_.Save()),
      max_evictions_(max_evictions),
      first_promised_(real.cluster().next_task_id()),
      first_fresh_(first_promised_) {}

void Trial::LookAhead() {
  while (!cluster().deadlines().empty()) {
    draft_.End(cluster().deadlines().begin()->second, EndReason::kFairness);
  }
  for (const auto& [name, slot] : cluster().frameworks().in_order()) {
    for (const Assignment& promised : cluster().ReservationsOf(slot, ReservationKind::kHandover)) {
      draft_.Reserve({slot, promised.server}, ReservationKind::kHandover);
      draft_.Grant(promised);
    }
  }
  first_fresh_ = cluster().next_task_id();
  draft_.set_work(start_.work);
}

std::optional<StuckReason> Trial::ProtectionOf(TaskId id, FrameworkSlot owner) const {
  if (IsFresh(id)) return std::nullopt;
  // A promise is kept. Its task can be revoked once it has started.
  if (id >= first_promised_) return StuckReason::kMinRuntime;
  const Framework& spec = *cluster().framework(owner).spec;
  if (spec.preemptible && spec.min_runtime == absl::ZeroDuration()) return std::nullopt;
  return Protection(cluster(), cluster().tasks().at(id), draft_.now());
}

bool Trial::AllowsEvictions(std::int64_t more) {
  if (max_evictions_ && real_.plan().evictions + std::ssize(revoked_) + more > *max_evictions_)
    limit_reached_ = true;
  return !stopped();
}

void Trial::Revoke(TaskId id, EndReason reason, FrameworkSlot for_framework, Cause cause) {
  if (!IsFresh(id)) {
    const TaskEntry task = cluster().tasks().at(id);
    const Key key = {task.server, cause >= Cause::kMove, task.framework, id};
    revoked_.emplace(key, Revocation{task, cluster().UnitsOf(id), reason, for_framework, cause});
    draft_.OnUndo([this, key](Cluster&) { revoked_.erase(key); });
    const std::size_t receiver_name =
        for_framework == kNoSlot ? 0 : cluster().framework(for_framework).name().size();
    draft_.set_work(draft_.work() + work::OfEviction(cluster(), id, receiver_name));
  }
  draft_.End(id, reason);
}

void Trial::GrantInUnusedRoom(Placer& placer, FrameworkSlot slot, ServerSlot server) {
  placer.Refresh(draft_.changed());
  if (cluster().CanTake(cluster().ShapeOf(slot), server))
    return draft_.Grant(placer.Assign(slot, server, 1));
  Assignment task = {slot, server, 1};
  Room(cluster().server(server).room.unused()).Place(cluster().DemandOf(slot), task);
  draft_.Grant(std::move(task));
}

void Trial::Forget(const Key& key) {
  draft_.OnUndo([this, key, old = revoked_.at(key)](Cluster&) { revoked_.emplace(key, old); });
  revoked_.erase(key);
}

std::optional<Trial::Key> Trial::OldestThatFits(ServerSlot server) const {
  const Room& room = cluster().server(server).room.unused();
  const auto end = revoked_.lower_bound({server, true, 0, 0});
  std::optional<Key> oldest;
  for (auto next = revoked_.lower_bound({server, false, 0, 0}); next != end;) {
    const FrameworkSlot slot = next->second.task.framework;
    // A gang that has since been evicted whole gets nothing back.
    if (room.Fits(cluster().DemandOf(slot), next->second.units) &&
        cluster().AllowedOn(slot, server) > 0 && AllowedByLimits(cluster(), slot) > 0 &&
        !IsBelowMinimum(cluster(), slot) &&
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
      draft_.End(*owner.tasks.rbegin(), EndReason::kFairness);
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

// A task evicted from the very place where its framework gets a new one may as well stay. But a
// gang that goes whole starts again whole, unless all of it could stay.
Trial::NetEffect Trial::Net() const {
  NetEffect net = NetWithRestarts({});
  absl::flat_hash_set<FrameworkSlot> restarting;
  for (const auto& [id, revocation] : net.evictions) {
    if (revocation.cause == Cause::kWholeGang)
      restarting.insert(JobOf(cluster(), revocation.task.framework));
  }
  if (!restarting.empty()) net = NetWithRestarts(restarting);
  return net;
}

Trial::NetEffect Trial::NetWithRestarts(
    const absl::flat_hash_set<FrameworkSlot>& restarting) const {
  NetEffect net;
  absl::btree_map<Key, Revocation> evictions = revoked_;
  const auto cancel_twin = [&](const TaskEntry& task, const Units& units, bool is_final) {
    const auto end = evictions.lower_bound({task.server, is_final, task.framework + 1, 0});
    const auto twin =
        std::find_if(evictions.lower_bound({task.server, is_final, task.framework, 0}), end,
                     [&](const auto& entry) { return entry.second.units == units; });
    if (twin == end) return false;
    evictions.erase(twin);
    return true;
  };
  const auto& tasks = cluster().tasks();
  for (auto fresh = tasks.lower_bound(first_fresh_); fresh != tasks.end(); ++fresh) {
    const TaskEntry& task = fresh->second;
    const Units& units = cluster().UnitsOf(fresh->first);
    if (!restarting.contains(JobOf(cluster(), task.framework)) &&
        (cancel_twin(task, units, false) || cancel_twin(task, units, true)))
      continue;
    Assignment& granted = net.grants[cluster().framework(JobOf(cluster(), task.framework)).name()][{
        cluster().framework(task.framework).name(), cluster().server(task.server).name()}];
    if (granted.tasks == 0) {
      granted = {task.framework, task.server};
      net.receivers[task.server].push_back(task.framework);
    }
    granted.Append(
        {task.framework, task.server, 1, std::vector<Units>(units.empty() ? 0 : 1, units)});
  }
  for (const auto& [key, revocation] : evictions)
    net.evictions.emplace(std::get<TaskId>(key), revocation);
  return net;
}

void Trial::EnactEviction(TaskId id, const Revocation& revocation,
                          const std::vector<FrameworkSlot>& receivers) {
  FrameworkSlot receiver = revocation.for_framework;
  if (revocation.cause == Cause::kRoom) {
    // It gave way to a task that was first evicted from this over-full server, and now stays.
    if (receivers.empty() && cluster().server(revocation.task.server).overfull())
      return real_.Evict(id, EndReason::kOverfull);
    // The task that it made room for may itself have given way to another.
    if (!receivers.empty() &&
        std::find(receivers.begin(), receivers.end(), receiver) == receivers.end())
      receiver = receivers[0];
  }
  real_.Evict(id, revocation.reason,
              receiver == kNoSlot ? "" : cluster().framework(receiver).name());
}

void Trial::Enact() {
  NetEffect net = Net();
  std::vector<FrameworkSlot> without_holds;
  for (const Change& change : draft_.plan().changes) {
    const auto* put = std::get_if<ReservationPut>(&change);
    if (put == nullptr || put->reservation.kind != ReservationKind::kHoldBack) continue;
    without_holds.push_back(cluster().frameworks().Find(put->reservation.framework));
  }
  real_.plan().more |= draft_.plan().more;
  real_.plan().eviction_limit_reached = limit_reached_;
  draft_.RevertTo(start_);

  for (const FrameworkSlot slot : without_holds)
    real_.DropReservations(slot, ReservationKind::kHoldBack);
  for (const auto& [id, revocation] : net.evictions)
    EnactEviction(id, revocation, net.receivers[revocation.task.server]);
  for (const auto& [job, by_place] : net.grants) {
    std::vector<Assignment> tasks;
    for (const auto& [names, granted] : by_place) tasks.push_back(granted);
    HandOver(real_, std::move(tasks));
  }
}

}  // namespace fairfill
