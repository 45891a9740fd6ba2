// Cluster: what ties frameworks to their queues, and to their gangs, which lie within one queue.

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "scheduler_core/cluster/cluster.h"

namespace fairfill {
namespace {

std::string GangKey(const Framework& framework) {
  return absl::StrCat(framework.queue, "\1", framework.gang);
}

}  // namespace

void Cluster::SetTenants(const std::shared_ptr<const Tenants>& tenants) {
  if (tenants == queues_.tenants()) return;
  queues_.SetTenants(tenants);
  changed_.unreconciled_counts = true;
}

void Cluster::PutQueue(std::shared_ptr<const Queue> queue) {
  Demand guarantee = UseResources(queue->guarantee);
  Demand limit = UseResources(queue->limit);
  if (const auto old = queues_.Put(std::move(queue), std::move(guarantee), std::move(limit))) {
    DropResources(old->limit);
    DropResources(old->guarantee);
    changed_.unreconciled_counts = true;
    const QueueSlot slot = queues_.Find(old->name);
    const Queue& spec = *queues_[slot].spec;
    if (old->selector != spec.selector || old->max_runtime != spec.max_runtime) ReshapeBelow(slot);
  }
}

void Cluster::ReshapeBelow(QueueSlot queue) {
  for (const FrameworkSlot slot : queues_[queue].frameworks) {
    Reshape(slot, frameworks_[slot].spec.get());
    UpdateWaiting(slot);
  }
  for (const QueueSlot child : queues_[queue].children) ReshapeBelow(child);
}

void Cluster::RemoveQueue(QueueSlot slot) {
  const QueueEntry& entry = queues_[slot];
  FAIRFILL_CHECK(slot != kRootQueue && entry.children.empty() && entry.frameworks.empty());
  DropResources(entry.spec->limit);
  DropResources(entry.spec->guarantee);
  queues_[entry.parent].children.erase(slot);
  queues_.Remove(entry.name());
}

void Cluster::CountInQueues(FrameworkSlot slot, Totals Usage::*sum, std::int64_t tasks) {
  const QueueSlot queue = frameworks_[slot].queue;
  if (tasks != 0 && !reserving_.empty() && queues_.IsLimited(queue))
    changed_.unreconciled_counts = true;
  queues_.Count(queue, sum, DemandOf(slot), tasks);
}

void Cluster::SetChargesIdleRoom(bool charges) {
  if (std::exchange(charges_idle_room_, charges) == charges) return;
  for (const FrameworkSlot holder : reserving_) {
    for (const auto& [place, tasks] : frameworks_[holder].reservations) ChargeIdleRoom(place.first);
  }
}

void Cluster::ChargeIdleRoom(ServerSlot slot) {
  if (const auto old = kept_idle_.extract(slot))
    queues_.Count(old.mapped().first, &Usage::kept_idle, old.mapped().second, -1);
  const ServerRoom& room = servers_[slot].room;
  if (QueueThatKeeps(slot) == kNoSlot) return;
  Demand idle;
  for (const ReservedTasks& held : room.reservations()) {
    if (held.kind != ReservationKind::kHoldBack) continue;
    for (const auto& [resource, amount] : held.demand) {
      const Milli left = room.unused()[resource] - AmountOf(idle, resource);
      if (left <= 0) continue;
      auto need = std::ranges::find(idle, resource, &Need::resource);
      if (need == idle.end()) need = idle.insert(need, {resource, 0});
      need->amount += std::min(left, amount * held.tasks);
    }
  }
  if (idle.empty()) return;
  const QueueSlot queue = frameworks_[room.holder()].queue;
  queues_.Count(queue, &Usage::kept_idle, idle, 1);
  kept_idle_.try_emplace(slot, queue, std::move(idle));
}

void Cluster::CountMembership(FrameworkSlot slot, int sign) {
  const FrameworkEntry& entry = frameworks_[slot];
  CountInQueues(slot, &Usage::running, sign * entry.task_count);
  CountInQueues(slot, &Usage::promised, sign * entry.promised);
  CountInQueues(slot, &Usage::leaving, sign * std::ssize(entry.marked));
  const std::int64_t rule_bytes = PlacementRule::BytesOf(*entry.spec);
  for (QueueSlot queue = entry.queue; queue != kRootQueue; queue = queues_[queue].parent) {
    queues_[queue].contents.frameworks += sign;
    queues_[queue].contents.rule_bytes += sign * rule_bytes;
  }
  if (entry.gang == kNoSlot) return;
  for (const FrameworkSlot member : gangs_[entry.gang].members)
    changed_.unreconciled_frameworks.Insert(member);
}

const GangEntry* Cluster::GangNamedBy(const Framework& framework) const {
  const std::uint32_t gang = framework.gang.empty() ? kNoSlot : gangs_.Find(GangKey(framework));
  return gang == kNoSlot ? nullptr : &gangs_[gang];
}

void Cluster::JoinQueueAndGang(FrameworkSlot slot) {
  FrameworkEntry& entry = frameworks_[slot];
  entry.queue = queues_.Find(entry.spec->queue);
  entry.priority = entry.spec->priority;
  entry.evict_whole = entry.spec->evict_whole;
  queues_[entry.queue].frameworks.insert(slot);
  if (!entry.spec->gang.empty()) {
    const std::string key = GangKey(*entry.spec);
    entry.gang = gangs_.Find(key);
    if (entry.gang == kNoSlot) entry.gang = gangs_.Add(key);
    GangEntry& gang = gangs_[entry.gang];
    gang.key = key;
    const auto name_of = [&](FrameworkSlot member) -> const std::string& {
      return frameworks_[member].name();
    };
    gang.members.insert(std::ranges::lower_bound(gang.members, entry.name(), {}, name_of), slot);
  }
  CountMembership(slot, 1);
}

void Cluster::LeaveQueueAndGang(FrameworkSlot slot) {
  FrameworkEntry& entry = frameworks_[slot];
  CountMembership(slot, -1);
  queues_[entry.queue].frameworks.erase(slot);
  if (entry.gang == kNoSlot) return;
  GangEntry& gang = gangs_[std::exchange(entry.gang, kNoSlot)];
  std::erase(gang.members, slot);
  if (gang.members.empty()) gangs_.Remove(gang.key);
}

void Cluster::RecordRelease(TaskId id, bool completed, UnixMillis now) {
  const TaskEntry& task = tasks_.at(id);
  FrameworkEntry& framework = frameworks_[task.framework];
  const RunHistory::Run run = {task.start, std::max<UnixMillis>(0, now - task.start),
                               absl::ToInt64Milliseconds(framework.spec->expected_runtime)};
  for (RunHistory* history : {&framework.past.history, &queues_[framework.queue].past.history}) {
    history->last_end = now;
    if (completed) history->Add(run);
  }
}

}  // namespace fairfill
