#include "scheduler_core/reallocate/trial.h"

#include "scheduler_core/reserve/handover.h"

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
    draft_.End(cluster().deadlines().begin()->second, EndReason::kReleased);
  }
  for (const auto& [name, slot] : cluster().frameworks().in_order()) {
    for (const ServerShare& share : cluster().ReservationsOf(slot, ReservationKind::kHandover)) {
      draft_.Reserve(slot, share.server, ReservationKind::kHandover, 0);
      draft_.Grant(slot, share.server, share.tasks);
    }
  }
  first_fresh_ = cluster().next_task_id();
  draft_.set_reply_bytes(start_.reply_bytes);
}

std::optional<StuckReason> Trial::ProtectionOf(TaskId id, FrameworkSlot owner) const {
  if (IsFresh(id)) return std::nullopt;
  // A promise is kept. Its task can be revoked once it has started.
  if (id >= first_promised_) return StuckReason::kMinRuntime;
  const Framework& spec = *cluster().framework(owner).spec;
  if (spec.preemptible && spec.min_runtime == absl::ZeroDuration()) return std::nullopt;
  return Protection(cluster(), cluster().tasks().at(id), draft_.now());
}

bool Trial::Allows(const std::vector<TaskId>& ids, std::size_t bytes) {
  const auto evictions =
      std::count_if(ids.begin(), ids.end(), [&](TaskId id) { return !IsFresh(id); });
  if (max_evictions_ && real_.plan().evictions + std::ssize(revoked_) + evictions > *max_evictions_)
    limit_reached_ = true;
  return !stopped() && !draft_.StopIfFull(bytes);
}

void Trial::Revoke(TaskId id, EndReason reason, FrameworkSlot for_framework) {
  if (!IsFresh(id)) {
    const TaskEntry task = cluster().tasks().at(id);
    const Key key = {task.server, reason != EndReason::kFairness, task.framework, id};
    revoked_.emplace(key, Revocation{task, reason, for_framework});
    draft_.OnUndo([this, key](Cluster&) { revoked_.erase(key); });
    const std::string receiver =
        for_framework == kNoSlot ? "" : cluster().framework(for_framework).name();
    draft_.set_reply_bytes(draft_.reply_bytes() + draft_.EvictionBytes(id, receiver));
  }
  draft_.End(id, reason);
}

void Trial::Forget(const Key& key) {
  draft_.OnUndo([this, key, old = revoked_.at(key)](Cluster&) { revoked_.emplace(key, old); });
  revoked_.erase(key);
}

std::optional<Trial::Key> Trial::OldestThatFits(ServerSlot server) const {
  const Amounts room = cluster().server(server).Unused();
  const auto end = revoked_.lower_bound({server, true, 0, 0});
  std::optional<Key> oldest;
  for (auto first = revoked_.lower_bound({server, false, 0, 0}); first != end;) {
    const FrameworkSlot slot = first->second.task.framework;
    if (Fits(cluster().ShapeOf(slot).demand, room) && cluster().AllowedOn(slot, server) > 0 &&
        (!oldest || std::get<TaskId>(first->first) < std::get<TaskId>(*oldest))) {
      oldest = first->first;
    }
    first = revoked_.lower_bound({server, false, slot + 1, 0});
  }
  return oldest;
}

std::vector<FrameworkSlot> Trial::PutBack(ServerSlot server) {
  std::vector<FrameworkSlot> owners;
  for (std::vector<ServerSlot> pending = {server}; !pending.empty();) {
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
    draft_.Revive(std::get<TaskId>(*key), task);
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
    draft_.DropReservations(slot, ReservationKind::kHoldBack);
  }
  Settle(draft_);
  return changes != draft_.plan().changes.size();
}

// A task evicted from the very place where its framework gets a new one may as well stay.
Trial::NetEffect Trial::Net() const {
  NetEffect net;
  absl::btree_map<Key, Revocation> evictions = revoked_;
  const auto cancel_twin = [&](const TaskEntry& task, bool mending) {
    const auto twin = evictions.lower_bound({task.server, mending, task.framework, 0});
    if (twin == evictions.lower_bound({task.server, mending, task.framework + 1, 0})) return false;
    evictions.erase(twin);
    return true;
  };
  const auto& tasks = cluster().tasks();
  for (auto fresh = tasks.lower_bound(first_fresh_); fresh != tasks.end(); ++fresh) {
    const TaskEntry& task = fresh->second;
    if (cancel_twin(task, false) || cancel_twin(task, true)) continue;
    ServerShare& share = net.grants[cluster().framework(task.framework).name()]
                                   [cluster().server(task.server).name()];
    share.server = task.server;
    if (share.tasks++ == 0) net.receivers[task.server].push_back(task.framework);
  }
  for (const auto& [key, revocation] : evictions)
    net.evictions.emplace(std::get<TaskId>(key), revocation);
  return net;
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
  for (const auto& [id, revocation] : net.evictions) {
    const std::vector<FrameworkSlot>& there = net.receivers[revocation.task.server];
    if (revocation.reason != EndReason::kFairness) {
      real_.Evict(id, revocation.reason);
    } else if (there.empty()) {
      // It gave way to a task that was first evicted from this over-full server, and now stays.
      real_.Evict(id, EndReason::kOverfull);
    } else {
      // The task that it made room for may itself have given way to another.
      const bool kept =
          std::find(there.begin(), there.end(), revocation.for_framework) != there.end();
      real_.Evict(id, EndReason::kFairness,
                  cluster().framework(kept ? revocation.for_framework : there[0]).name());
    }
  }
  for (const auto& [name, by_server] : net.grants) {
    std::vector<ServerShare> shares;
    for (const auto& [server, share] : by_server) shares.push_back(share);
    HandOver(real_, cluster().frameworks().Find(name), shares);
  }
}

}  // namespace fairfill
