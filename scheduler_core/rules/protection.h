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

}  // namespace fairfill
