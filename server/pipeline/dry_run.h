#pragma once

#include "scheduler_core/commands/planner.h"
#include "server/pipeline/write.h"

namespace fairfill::server {

// The reply that the call after `skip` earlier ones would get, for a command that takes several
// calls. It leaves all of their plans applied: revert then.
absl::StatusOr<std::string> ReplyAfterSkipping(
    Planner& planner, Command command, std::int64_t skip, absl::Time now,
    const std::function<EncodedReply(const Plan&)>& encode);

}  // namespace fairfill::server
