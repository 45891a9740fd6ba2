#pragma once

// Which running tasks a topology rule depends on, for the passes that evict tasks or keep them.

#include <optional>
#include <vector>

#include "scheduler_core/rules/topology_rules.h"

namespace fairfill {

// The tasks that must go before the hard rules allow the framework a task on the server, newest
// first. Nothing if no eviction would do: only `apart` is cleared that way.
std::optional<std::vector<TaskId>> TasksInTheWay(const Cluster& cluster, FrameworkSlot slot,
                                                 ServerSlot server);

// Whether the owner's tasks are among those that the framework must be near.
bool MustBeNear(const Cluster& cluster, FrameworkSlot slot, FrameworkSlot owner);

// For a task that was evicted from the server and is gone from the counts: whether a task has taken
// a place since that it must be apart from, or its job has moved to another domain.
bool MayComeBack(const Cluster& cluster, FrameworkSlot slot, ServerSlot server);

// For a marked task: whether a promise could not be kept if it stayed.
bool IsInTheWayOfAPromise(const Cluster& cluster, const TaskEntry& task);

}  // namespace fairfill
