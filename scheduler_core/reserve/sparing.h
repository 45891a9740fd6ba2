#pragma once

#include "scheduler_core/draft/draft.h"

// An eviction ends with its cause: a task in its grace period is spared once it need not go.
namespace fairfill {

void SpareNeedlessEvictions(Draft& draft, const std::vector<ServerSlot>& servers);

// A move needs somewhere to go. This spares so many of the framework's tasks that were being
// moved, of those with ids below `before`.
void SpareMovedTasks(Draft& draft, FrameworkSlot slot, std::int64_t count,
                     TaskId before = std::numeric_limits<TaskId>::max());

}  // namespace fairfill
