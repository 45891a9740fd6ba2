// Trial: its net effect, and how that enters the real plan.

#include "scheduler_core/reallocate/trial.h"
#include "scheduler_core/reserve/handover.h"

namespace fairfill {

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
  const auto& [owner, server, start] = revocation.task;
  if (!HasStarted(id)) {
    Assignment promised = cluster().ReservedFor(owner, server, ReservationKind::kHandover);
    --promised.tasks;
    if (!promised.units.empty())
      promised.units.erase(std::ranges::find(promised.units, revocation.units));
    return real_.Reserve(promised, ReservationKind::kHandover);
  }
  FrameworkSlot receiver = revocation.for_framework;
  EvictionGround ground = revocation.ground;
  if (revocation.cause == Cause::kRoom) {
    // It gave way to a task that was first evicted from this over-full server, and now stays.
    if (receivers.empty() && cluster().server(server).overfull() &&
        cluster().framework(owner).spec->repairable)
      return real_.Evict(id, EndReason::kOverfull);
    // The task that it made room for may itself have given way to another.
    if (!receivers.empty() && std::ranges::find(receivers, receiver) == receivers.end()) {
      receiver = receivers[0];
      const FrameworkEntry& taker = cluster().framework(receiver);
      if (taker.queue == cluster().framework(owner).queue) {
        ground = taker.priority > cluster().framework(owner).priority ? EvictionGround::kJobPriority
                                                                      : EvictionGround::kShare;
      } else if (ground == EvictionGround::kJobPriority) {
        const auto last = grounds_.find({receiver, server});
        const bool is_between_queues = last != grounds_.end() && last->second != ground;
        ground = is_between_queues ? last->second : EvictionGround::kShare;
      }
    }
  }
  real_.Evict(id, {revocation.reason,
                   receiver == kNoSlot ? "" : cluster().framework(receiver).name(),
                   {},
                   ground});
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
