#pragma once

#include "scheduler_core/rules/rule.h"

namespace fairfill {

struct MaxTasksRule {
  static constexpr const char* kBreach = "past its max_tasks";

  static std::int64_t TasksLeft(const Cluster& cluster, FrameworkSlot slot, Counting counting) {
    const FrameworkEntry& framework = cluster.framework(slot);
    // Tasks that are stopping have raised max_tasks, which is right only while they are counted.
    const bool counts_marked = counting == Counting::kRunning || counting == Counting::kOwned;
    return framework.max_tasks - framework.Count(counting) -
           (counts_marked ? 0 : framework.stopping);
  }
};

}  // namespace fairfill
