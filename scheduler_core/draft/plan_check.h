#pragma once

#include "absl/status/status.h"
#include "fairfill/plan.h"
#include "scheduler_core/cluster/cluster.h"

namespace fairfill {

// May this plan be committed? `after` is the cluster with the plan applied, and `first_id` was its
// next task id before. Fails with INTERNAL and the reason PLAN_REFUSED if an id comes twice, or if
// a grant overbooks a server or a unit, passes a queue's limit, or starts a gang in part.
//
// That binds only what the scheduler decides. What a caller reports, such as an adopted task or a
// smaller server, is a fact.
absl::Status CheckPlan(const Plan& plan, TaskId first_id, const Cluster& after);

}  // namespace fairfill
