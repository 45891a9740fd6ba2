#pragma once

// Preemption and consolidation make room for one task at a time. For a job that must lie in one
// rack, the first task would then choose the rack blindly. So each promising rack is tried in full
// and taken back, and the job gets the one that costs the least.

#include <vector>

#include "absl/functional/function_ref.h"
#include "scheduler_core/reallocate/trial.h"

namespace fairfill {

struct RoomMaker {
  // Grants one task, after whatever evictions that takes. `among` is in order of name, or null for
  // any server.
  absl::FunctionRef<bool(FrameworkSlot slot, const std::vector<ServerSlot>* among)> take_one;
  // The framework's tasks are as they were before a try.
  absl::FunctionRef<void(FrameworkSlot owner)> on_taken_back;
};

// Grants the whole request. After a failure the caller must revert the trial.
bool TakeInCheapestDomains(Trial& trial, Placer& placer, const Request& request,
                           const RoomMaker& maker);

}  // namespace fairfill
