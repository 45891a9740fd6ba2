#pragma once

#include <functional>
#include <memory>

#include "absl/status/statusor.h"
#include "fairfill/commands.h"
#include "scheduler_core/cluster/cluster.h"
#include "server/access/caller.h"

// What a caller who is no admin may do with the RPCs that its role allows. An orchestrator owns the
// frameworks on its line of the token file, and a tenant those in its queue and the queues below.
namespace fairfill::server {

using StateCheck = std::function<absl::Status(const Cluster&)>;

// Refuses what the command alone shows to be forbidden. The rest depends on the state, so it is
// returned as a check to make just before planning; that is empty if nothing is left.
absl::StatusOr<StateCheck> Authorize(const std::shared_ptr<const Caller>& caller,
                                     const Command& command);

}  // namespace fairfill::server
