#pragma once

// Which tasks a window evicts, and which it cannot. The eviction and the warning that comes before
// it both ask here.

#include <vector>

#include "scheduler_core/rules/protection.h"

namespace fairfill {

// Whether a window has come within the task's grace period.
bool IsDueToLeave(const Cluster& cluster, TaskId id);

struct WindowEvictions {
  std::vector<TaskId> going;  // A gang that cannot do without a task there goes whole.
  std::vector<StuckTasks> staying;
};

enum class AsOf : std::uint8_t {
  kNow,    // Only the tasks that are due.
  kStart,  // All that may still run when they fall due.
};

WindowEvictions EvictionsFor(const Cluster& cluster, const WindowEntry& window, AsOf as_of,
                             UnixMillis now, SpentBudgets spent = {});

}  // namespace fairfill
