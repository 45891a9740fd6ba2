#pragma once

#include <memory>

#include "scheduler_core/cluster/entries.h"
#include "scheduler_core/cluster/slots.h"

namespace fairfill {

// The queues, with what each owns now and has used in the past. The root's name is empty.
class QueueTable : public NamedSlots<QueueEntry> {
 public:
  QueueTable();

  const std::shared_ptr<const Tenants>& tenants() const { return tenants_; }  // May be null.
  UnixMillis usage_half_life() const { return usage_half_life_; }             // Zero: off.

  // Whether a limit may hold back a job of this queue.
  bool IsLimited(QueueSlot slot) const;

  // Its selector, joined with those of the queues above it.
  std::string SelectorOf(QueueSlot slot) const;

  // Of the queue and those above it, the one with the least max_runtime, or kNoSlot.
  QueueSlot StrictestOnTime(QueueSlot slot) const;
  // The limit on its next task. A queue's does not bind a service. Zero: none.
  absl::Duration MaxRuntimeOf(const Framework& framework) const;

  // The moving average of what a queue, or only its own frameworks, have run or kept idle.
  double PastUseOf(QueueSlot slot, bool own, ResourceSlot resource, const std::string& name,
                   UnixMillis now) const;

  // Its parent must exist. Returns the spec that it replaces, or null.
  std::shared_ptr<const Queue> Put(std::shared_ptr<const Queue> queue, Demand guarantee,
                                   Demand limit);
  void SetTenants(std::shared_ptr<const Tenants> tenants);
  // Makes room in the sums for so many resources.
  void Widen(std::size_t resources);

  // Adds tasks to one of the sums of the queue and of each above it. `tasks` may be negative.
  void Count(QueueSlot slot, Totals Usage::*sum, const Demand& demand, std::int64_t tasks);

  void SetUsageHalfLife(UnixMillis half_life, UnixMillis now);
  void AdvancePastUse(QueueSlot slot, const NamedSlots<ResourceEntry>& resources, UnixMillis now);

 private:
  void UpdateMaxTasks(QueueEntry& queue) const;
  void WidenUsage(QueueEntry& queue) const;

  std::shared_ptr<const Tenants> tenants_;
  UnixMillis usage_half_life_ = 0;
  std::size_t width_ = 0;
};

}  // namespace fairfill
