#pragma once

// Whether a running task may stay where it is, and whether it may be revoked and replaced.

#include <optional>

#include "fairfill/plan.h"
#include "scheduler_core/cluster/cluster.h"

namespace fairfill {

// By how many tasks the framework will pass max_per_server there. Not above zero if it will not.
std::int64_t PastPerServerLimit(const Cluster& cluster, FrameworkSlot slot, ServerSlot server);

// Whether the framework's servers, selector and tolerations let a running task stay there.
bool MayStayOn(const Cluster& cluster, FrameworkSlot slot, ServerSlot server);

// Why a running task may not be revoked now, if it may not.
std::optional<StuckReason> Protection(const Cluster& cluster, const TaskEntry& task,
                                      UnixMillis now);

// Whether max_tasks and the limits let the framework have a new task in place of one that goes.
bool MayBeReplaced(const Cluster& cluster, FrameworkSlot slot);

}  // namespace fairfill
