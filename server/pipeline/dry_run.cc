#include "server/pipeline/dry_run.h"

#include "base/errors.h"

namespace fairfill::server {

absl::StatusOr<std::string> ReplyAfterSkipping(
    Planner& planner, Command command, std::int64_t skip, absl::Time now,
    const std::function<EncodedReply(const Plan&)>& encode) {
  while (true) {
    FAIRFILL_ASSIGN_OR_RETURN(const Plan plan, planner.Execute(command, now));
    EncodedReply reply = encode(plan);
    const std::int64_t further = std::ssize(reply.further);
    if (skip <= further) return std::move(skip == 0 ? reply.first : reply.further[skip - 1]);
    // Past the end, every call gets the same answer.
    skip = plan.more || further > 0 ? skip - further - 1 : 0;
    if (auto* reallocate = std::get_if<Reallocate>(&command);
        reallocate != nullptr && reallocate->max_evictions) {
      *reallocate->max_evictions -= plan.evictions;
    }
  }
}

}  // namespace fairfill::server
