#pragma once

#include "scheduler_core/commands/planner.h"

namespace fairfill::server {

// The plan that the call after `skip` earlier ones would get, for a command that takes several
// calls. It leaves all of them applied, so that the reply can describe the cluster: revert then.
absl::StatusOr<Plan> PlanAfterSkipping(Planner& planner, Command command, int skip, absl::Time now);

}  // namespace fairfill::server
