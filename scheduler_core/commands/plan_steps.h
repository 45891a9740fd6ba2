#pragma once

#include <cstdint>
#include <vector>

#include "fairfill/commands.h"
#include "fairfill/plan.h"
#include "scheduler_core/cluster/cluster.h"

namespace fairfill {

// Changes that are made together or not at all, by their rising indexes in the plan.
using PlanStep = std::vector<std::uint32_t>;

// Splits a reallocation into as many steps as its promises allow. A gang's changes stay together.
// In the minimal mode, so do an eviction and the start that it is for. `after` is the cluster with
// the plan applied.
std::vector<PlanStep> SplitIntoSteps(const Plan& plan, ReallocateMode mode, const Cluster& after);

// Whom and where a change to a task or a reservation is about. Both are null for other changes.
struct Subject {
  const std::string* framework = nullptr;
  const std::string* server = nullptr;
};
Subject SubjectOf(const Change& change);

// Nothing unless the change ends or marks a task. The deadline is not set.
std::optional<std::pair<TaskId, Eviction>> EvictionIn(const Change& change);

}  // namespace fairfill
