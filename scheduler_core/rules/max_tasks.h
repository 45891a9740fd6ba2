#pragma once

#include "scheduler_core/rules/rule.h"

namespace fairfill {

struct MaxTasksRule {
  static constexpr const char* kBreach = "past its max_tasks";

  static std::int64_t TasksLeft(const Cluster& cluster, FrameworkSlot slot, Counting counting) {
    return cluster.framework(slot).max_tasks - cluster.framework(slot).Count(counting);
  }
};

}  // namespace fairfill
