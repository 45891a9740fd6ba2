#pragma once

#include "absl/status/status.h"
#include "scheduler_core/draft/draft.h"

// What the calendar asks of a plan: keeping the windows, and ending tasks whose time is up.
namespace fairfill {

// They must be valid. One that has ended is not kept, so a file with old windows still applies.
absl::Status PutWindows(Draft& draft, const std::vector<Window>& windows);

// Removes the windows that have ended, and evicts for those that are about to start.
void KeepWindows(Draft& draft);

// Stops the tasks that have reached their max_runtime.
absl::Status EnforceTimeLimits(Draft& draft);

}  // namespace fairfill
