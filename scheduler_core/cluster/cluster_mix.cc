// Cluster: what it learns of the demands that frameworks ask for.

#include "scheduler_core/cluster/cluster.h"

namespace fairfill {

std::optional<DemandMix::Undo> Cluster::LearnDemand(
    const std::shared_ptr<const Framework>& framework) {
  const auto with_same_demand = [this](const Framework& spec) {
    const FrameworkSlot slot = frameworks_.Find(spec.name);
    const bool same = slot != kNoSlot && frameworks_[slot].spec->demand == spec.demand;
    return same ? &frameworks_[slot] : nullptr;
  };
  const FrameworkEntry* old = with_same_demand(*framework);
  const std::int64_t more_tasks =
      framework->max_tasks.value_or(kUnlimited) - (old != nullptr ? old->max_tasks : 0);
  if (more_tasks <= 0) return std::nullopt;
  return demand_mix_.Learn(framework, more_tasks, servers_.size(), [&](const Framework& example) {
    const FrameworkEntry* entry = with_same_demand(example);
    return entry != nullptr && entry->waiting() ? entry->max_tasks - entry->task_count : 0;
  });
}

}  // namespace fairfill
