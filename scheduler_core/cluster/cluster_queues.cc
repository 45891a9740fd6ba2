// Cluster: queues, what they hold and what they remember; and gangs, which lie within one queue.

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "scheduler_core/cluster/cluster.h"
#include "scheduler_core/model/queue_path.h"

namespace fairfill {
namespace {

std::string GangKey(const Framework& framework) {
  return absl::StrCat(framework.queue, "\1", framework.gang);
}

}  // namespace

Cluster::Cluster() { queues_[queues_.Add("")].spec = std::make_shared<const Queue>(); }

void Cluster::UpdateMaxTasks(QueueEntry& queue) const {
  queue.max_tasks = queue.spec->max_tasks;
  if (!queue.max_tasks && tenants_ && tenants_->queues.contains(queue.name()))
    queue.max_tasks = tenants_->default_max_tasks;
}

void Cluster::SetTenants(const std::shared_ptr<const Tenants>& tenants) {
  if (tenants == tenants_) return;
  tenants_ = tenants;
  for (const auto& [name, slot] : queues_.in_order()) UpdateMaxTasks(queues_[slot]);
  changed_.use_under_limits = true;
}

// Whether a limit may hold back a job of this queue. Every tenant has a max_tasks, but it matters
// only once the largest gang could reach it.
bool Cluster::IsLimited(QueueSlot slot) const {
  constexpr std::int64_t kLargestGang = limits::kGangMembers * limits::kMinTasks;
  for (; slot != kRootQueue; slot = queues_[slot].parent) {
    const QueueEntry& queue = queues_[slot];
    if (!queue.limit.empty() ||
        queue.usage.owned_tasks + kLargestGang >= queue.max_tasks.value_or(kUnlimited))
      return true;
  }
  return false;
}

void Cluster::WidenUsage(QueueEntry& queue) const {
  for (Usage* usage : {&queue.usage, &queue.own_usage}) {
    for (Totals* sum : {&usage->running, &usage->promised, &usage->leaving})
      sum->resize(total_capacity_.size());
  }
}

void Cluster::PutQueue(std::shared_ptr<const Queue> queue) {
  QueueSlot slot = queues_.Find(queue->name);
  if (slot == kNoSlot) {
    const QueueSlot parent = queues_.Find(ParentPath(queue->name));
    slot = queues_.Add(queue->name);
    queues_[slot].parent = parent;
    queues_[slot].depth = queues_[parent].depth + 1;
    queues_[parent].children.insert(slot);
    WidenUsage(queues_[slot]);
  }
  QueueEntry& entry = queues_[slot];
  entry.guarantee = UseResources(queue->guarantee);
  entry.limit = UseResources(queue->limit);
  if (const auto old = std::exchange(entry.spec, std::move(queue))) {
    DropResources(old->limit);
    DropResources(old->guarantee);
    changed_.use_under_limits = true;
  }
  UpdateMaxTasks(entry);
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
  const Demand& demand = DemandOf(slot);
  const auto count = [&](Usage& usage) {
    AddTasks(usage.*sum, demand, tasks);
    (sum == &Usage::leaving ? usage.leaving_tasks : usage.owned_tasks) += tasks;
    if (sum == &Usage::running) usage.running_tasks += tasks;
  };
  QueueSlot queue = frameworks_[slot].queue;
  if (tasks != 0 && !reserving_.empty() && IsLimited(queue)) changed_.use_under_limits = true;
  count(queues_[queue].own_usage);
  for (; queue != kRootQueue; queue = queues_[queue].parent) count(queues_[queue].usage);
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
  if (entry.queue != kRootQueue || entry.priority != 0) tiered_frameworks_ += sign;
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
    gang.members.push_back(slot);
    gang.members = frameworks_.Sorted(std::move(gang.members));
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

void Cluster::SetUsageHalfLife(UnixMillis half_life, UnixMillis now) {
  usage_half_life_ = half_life;
  for (const auto& [name, slot] : queues_.in_order()) {
    QueuePast& past = queues_[slot].past;
    past.use = past.own_use = {half_life == 0 ? 0 : now, {}};
  }
}

double Cluster::PastUseOf(QueueSlot slot, bool own, ResourceSlot resource, UnixMillis now) const {
  if (usage_half_life_ == 0) return 0;
  const QueueEntry& queue = queues_[slot];
  const auto held = static_cast<double>((own ? queue.own_usage : queue.usage).running[resource]);
  return (own ? queue.past.own_use : queue.past.use)
      .At(now, usage_half_life_, resources_[resource].name, held);
}

void Cluster::AdvancePastUse(QueueSlot slot, UnixMillis now) {
  if (usage_half_life_ == 0) return;
  const auto advance = [&](QueueSlot queue, bool own) {
    PastUse& past = own ? queues_[queue].past.own_use : queues_[queue].past.use;
    if (past.time >= now) return;
    PastUse next = {now, {}};
    for (const auto& [name, resource] : resources_.in_order()) {
      if (const double use = PastUseOf(queue, own, resource, now); use > 0)
        next.amounts[name] = use;
    }
    past = std::move(next);
  };
  advance(slot, true);
  for (; slot != kRootQueue; slot = queues_[slot].parent) advance(slot, false);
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
