#pragma once

#include <optional>

#include "fairfill/plan.h"
#include "scheduler_core/cluster/cluster.h"

namespace fairfill {

// In a gang, min_runtime counts from the gang's start. Otherwise a gang of 32 GPUs with one small
// member could keep them for ever, by replacing that member every few minutes.
absl::Time EndOfMinRuntime(const Cluster& cluster, const TaskEntry& task);

// Why a running task may not be evicted now, if it may not.
std::optional<StuckReason> Protection(const Cluster& cluster, const TaskEntry& task,
                                      UnixMillis now);

// Tasks that one plan has evicted and ended at once, by budget. They count as marked ones do.
using SpentBudgets = absl::flat_hash_map<GroupId, std::int64_t>;

// How many more of its tasks max_evicting allows to go.
std::int64_t EvictionsLeft(const Cluster& cluster, FrameworkSlot slot, const SpentBudgets& spent);

// A full reallocation does not count evictions by job, so it leaves a task with a budget alone.
inline bool IsPinned(const Cluster& cluster, const TaskEntry& task, UnixMillis now) {
  return cluster.TiesOf(task.framework).budget != kNoSlot || Protection(cluster, task, now);
}

}  // namespace fairfill
