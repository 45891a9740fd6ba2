#include "server/pipeline/dry_run.h"

namespace fairfill::server {

absl::StatusOr<Plan> PlanAfterSkipping(Planner& planner, Command command, int skip,
                                       absl::Time now) {
  absl::StatusOr<Plan> plan = planner.Execute(command, now);
  for (int skipped = 0; skipped < skip && plan.ok(); ++skipped) {
    if (auto* reallocate = std::get_if<Reallocate>(&command);
        reallocate != nullptr && reallocate->max_evictions) {
      *reallocate->max_evictions -= plan->evictions;
    }
    const bool was_last = !plan->more;
    plan = planner.Execute(command, now);
    if (was_last) break;
  }
  return plan;
}

}  // namespace fairfill::server
