// Cluster: frameworks.

#include "base/errors.h"
#include "scheduler_core/cluster/cluster.h"

namespace fairfill {

void Cluster::PutFramework(std::shared_ptr<const Framework> framework, UnixMillis now) {
  FrameworkSlot slot = frameworks_.Find(framework->name);
  if (slot == kNoSlot) {
    slot = frameworks_.Add(framework->name);
    frameworks_[slot].past.arrival = next_arrival_++;
  } else {
    LeaveQueueAndGang(slot);
    CountGracePeriod(slot, -1);
  }
  NoteChange(slot, now);
  FrameworkEntry& entry = frameworks_[slot];
  const std::shared_ptr<const Framework> old = std::exchange(entry.spec, std::move(framework));
  entry.weight = entry.spec->weight;
  const std::int64_t max_tasks = entry.spec->max_tasks.value_or(kUnlimited);
  entry.max_tasks = entry.spec->max_tasks ? max_tasks + entry.stopping : kUnlimited;
  entry.min_tasks = std::min(entry.spec->min_tasks, max_tasks);
  Reshape(slot, old.get());
  JoinQueueAndGang(slot);
  CountGracePeriod(slot, 1);
  UpdateWaiting(slot);
  // So a job that runs can be given more time. A change to its queue's limit does not reach it.
  if (old && old->max_runtime != entry.spec->max_runtime) {
    for (const TaskId id : entry.tasks) SetExpiry(id, ExpiryByLimit(tasks_.at(id)));
  }
  if (old && old->queue != entry.spec->queue) {
    for (const auto& [place, tasks] : entry.reservations) ChargeIdleRoom(place.first);
  }
  entry.spec->lease == absl::ZeroDuration() ? void(leased_.erase(slot))
                                            : void(leased_.insert(slot));
}

void Cluster::CountGracePeriod(FrameworkSlot slot, int sign) {
  const UnixMillis grace_period = frameworks_[slot].grace_period();
  if ((grace_periods_[grace_period] += sign) == 0) grace_periods_.erase(grace_period);
}

// Gives the framework the shape and the ties of its specification. `old` is null if it is new.
void Cluster::Reshape(FrameworkSlot slot, const Framework* old) {
  FrameworkEntry& entry = frameworks_[slot];
  const std::string of_queues = queues_.SelectorOf(queues_.Find(entry.spec->queue));
  std::optional<Framework> narrowed;
  const Framework& where =
      of_queues.empty() ? *entry.spec : narrowed.emplace(WithinSelector(*entry.spec, of_queues));
  entry.max_runtime = absl::ToInt64Milliseconds(queues_.MaxRuntimeOf(*entry.spec));
  calendar_.Watch(slot, entry.horizon());
  const Closure closure = calendar_.ClosureFor(where.queue, entry.horizon());
  const std::string key = ShapeTable::KeyOf(where, closure);
  const ShapeSlot old_shape = entry.shape;
  const bool is_new_shape = old == nullptr || shapes_[old_shape].key != key;
  if (is_new_shape) {
    FAIRFILL_CHECK(old == nullptr || old->demand == where.demand || entry.idle());
    if (old != nullptr) shapes_.Leave(old_shape, slot);
    // Joining first keeps alive the resources and the rule that both shapes use.
    entry.shape = shapes_.Find(key);
    if (entry.shape == kNoSlot)
      entry.shape =
          shapes_.Create(key, where, UseResources(where.demand), closure, servers_, calendar_);
    shapes_.Join(entry.shape, slot);
    ApplyCap(slot);
    if (old != nullptr) DropIfUnused(old_shape, *old);
    for (const TaskId id : entry.marked) changed_.unreconciled_servers.Insert(tasks_.at(id).server);
  }
  if (!is_new_shape && topology_.TieAlike(*old, where)) return;
  if (old != nullptr && !TiesOf(slot).groups.empty()) NoteNewTies();
  topology_.Tie(*this, slot, where);
  if (!entry.idle() && !TiesOf(slot).groups.empty()) NoteNewTies();
}

void Cluster::SetPast(FrameworkSlot slot, const FrameworkPast& past) {
  frameworks_[slot].past = past;
  next_arrival_ = std::max(next_arrival_, past.arrival + 1);
}

void Cluster::SetTimes(FrameworkSlot slot, const FrameworkTimes& times) {
  FrameworkPast& past = frameworks_[slot].past;
  past.wait_since = times.wait_since;
  past.backlog_since = times.backlog_since;
  past.job_start = times.job_start;
}

void Cluster::RemoveFramework(FrameworkSlot slot) {
  const FrameworkEntry& entry = frameworks_[slot];
  FAIRFILL_CHECK(entry.idle());
  LeaveQueueAndGang(slot);
  CountGracePeriod(slot, -1);
  calendar_.Forget(slot);
  topology_.Untie(*this, slot);
  shapes_.Leave(entry.shape, slot);
  DropIfUnused(entry.shape, *entry.spec);
  leased_.erase(slot);
  frameworks_.Remove(entry.name());
}

void Cluster::UpdateWaiting(FrameworkSlot slot) {
  const FrameworkEntry& entry = frameworks_[slot];
  if (entry.waiting()) changed_.wanting_shapes.Insert(entry.shape);
  shapes_.SetWaiting(entry.shape, slot, entry.waiting());
}

void Cluster::DropIfUnused(ShapeSlot shape, const Framework& spec) {
  if (!shapes_[shape].members.empty()) return;
  DropResources(spec.demand);
  shapes_.Destroy(shape);
}

// Called before each change that can make a framework want tasks.
void Cluster::NoteChange(FrameworkSlot slot, UnixMillis now) {
  FrameworkEntry& entry = frameworks_[slot];
  if (!entry.waiting()) entry.past.wait_since = entry.past.backlog_since = now;
  if (!entry.reservations.empty() || entry.gang != kNoSlot)
    changed_.unreconciled_frameworks.Insert(slot);
}

void Cluster::SetLeaseExpired(FrameworkSlot slot, bool expired, UnixMillis now) {
  NoteChange(slot, now);
  frameworks_[slot].lease_expired = expired;
  UpdateWaiting(slot);
}

}  // namespace fairfill
