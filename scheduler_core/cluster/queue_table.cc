#include "scheduler_core/cluster/queue_table.h"

#include "scheduler_core/model/queue_path.h"

namespace fairfill {

QueueTable::QueueTable() { (*this)[Add("")].spec = std::make_shared<const Queue>(); }

void QueueTable::UpdateMaxTasks(QueueEntry& queue) const {
  queue.max_tasks = queue.spec->max_tasks;
  if (!queue.max_tasks && tenants_ && tenants_->queues.contains(queue.name()))
    queue.max_tasks = tenants_->default_max_tasks;
}

void QueueTable::SetTenants(std::shared_ptr<const Tenants> tenants) {
  tenants_ = std::move(tenants);
  for (const auto& [name, slot] : in_order()) UpdateMaxTasks((*this)[slot]);
}

// Every tenant has a max_tasks, but it matters only once the largest gang could reach it.
bool QueueTable::IsLimited(QueueSlot slot) const {
  for (; slot != kRootQueue; slot = (*this)[slot].parent) {
    const QueueEntry& queue = (*this)[slot];
    if (!queue.limit.empty() ||
        queue.usage.owned_tasks + limits::kGangTasks >= queue.max_tasks.value_or(kUnlimited))
      return true;
  }
  return false;
}

void QueueTable::WidenUsage(QueueEntry& queue) const {
  for (Usage* usage : {&queue.usage, &queue.own_usage}) {
    for (Totals* sum : {&usage->running, &usage->promised, &usage->leaving, &usage->kept_idle})
      sum->resize(width_);
  }
}

void QueueTable::Widen(std::size_t resources) {
  width_ = resources;
  for (const auto& [name, slot] : in_order()) WidenUsage((*this)[slot]);
}

std::shared_ptr<const Queue> QueueTable::Put(std::shared_ptr<const Queue> queue, Demand guarantee,
                                             Demand limit) {
  QueueSlot slot = Find(queue->name);
  if (slot == kNoSlot) {
    const QueueSlot parent = Find(ParentPath(queue->name));
    slot = Add(queue->name);
    (*this)[slot].parent = parent;
    (*this)[slot].depth = (*this)[parent].depth + 1;
    (*this)[parent].children.insert(slot);
    WidenUsage((*this)[slot]);
  }
  QueueEntry& entry = (*this)[slot];
  entry.guarantee = std::move(guarantee);
  entry.limit = std::move(limit);
  entry.spec.swap(queue);
  UpdateMaxTasks(entry);
  return queue;
}

std::string QueueTable::SelectorOf(QueueSlot slot) const {
  std::string selector;
  for (; slot != kRootQueue; slot = (*this)[slot].parent) {
    if (const std::string& own = (*this)[slot].spec->selector; !own.empty())
      selector = JoinSelectors(own, selector);
  }
  return selector;
}

QueueSlot QueueTable::StrictestOnTime(QueueSlot slot) const {
  QueueSlot strictest = kNoSlot;
  for (; slot != kRootQueue; slot = (*this)[slot].parent) {
    const absl::Duration most = (*this)[slot].spec->max_runtime;
    if (most > absl::ZeroDuration() &&
        (strictest == kNoSlot || most < (*this)[strictest].spec->max_runtime))
      strictest = slot;
  }
  return strictest;
}

absl::Duration QueueTable::MaxRuntimeOf(const Framework& framework) const {
  const QueueSlot strictest = framework.endless ? kNoSlot : StrictestOnTime(Find(framework.queue));
  if (strictest == kNoSlot) return framework.max_runtime;
  const absl::Duration most = (*this)[strictest].spec->max_runtime;
  return framework.max_runtime == absl::ZeroDuration() ? most
                                                       : std::min(most, framework.max_runtime);
}

void QueueTable::Count(QueueSlot slot, Totals Usage::*sum, const Demand& demand,
                       std::int64_t tasks) {
  const auto count = [&](Usage& usage) {
    AddTasks(usage.*sum, demand, tasks);
    if (sum == &Usage::kept_idle) return;
    (sum == &Usage::leaving ? usage.leaving_tasks : usage.owned_tasks) += tasks;
    if (sum == &Usage::running) usage.running_tasks += tasks;
  };
  count((*this)[slot].own_usage);
  for (; slot != kRootQueue; slot = (*this)[slot].parent) count((*this)[slot].usage);
}

void QueueTable::SetUsageHalfLife(UnixMillis half_life, UnixMillis now) {
  usage_half_life_ = half_life;
  for (const auto& [name, slot] : in_order()) {
    QueuePast& past = (*this)[slot].past;
    past.use = past.own_use = {half_life == 0 ? 0 : now, {}};
  }
}

double QueueTable::PastUseOf(QueueSlot slot, bool own, ResourceSlot resource,
                             const std::string& name, UnixMillis now) const {
  if (usage_half_life_ == 0) return 0;
  const QueueEntry& queue = (*this)[slot];
  const Usage& usage = own ? queue.own_usage : queue.usage;
  const auto held = static_cast<double>(usage.running[resource] + usage.kept_idle[resource]);
  return (own ? queue.past.own_use : queue.past.use).At(now, usage_half_life_, name, held);
}

void QueueTable::AdvancePastUse(QueueSlot slot, const NamedSlots<ResourceEntry>& resources,
                                UnixMillis now) {
  if (usage_half_life_ == 0) return;
  const auto advance = [&](QueueSlot queue, bool own) {
    PastUse& past = own ? (*this)[queue].past.own_use : (*this)[queue].past.use;
    if (past.time >= now) return;
    PastUse next = {now, {}};
    for (const auto& [name, resource] : resources.in_order()) {
      if (const double use = PastUseOf(queue, own, resource, name, now); use > 0)
        next.amounts[name] = use;
    }
    past = std::move(next);
  };
  advance(slot, true);
  for (; slot != kRootQueue; slot = (*this)[slot].parent) advance(slot, false);
}

}  // namespace fairfill
