#pragma once

#include <optional>
#include <vector>

#include "scheduler_core/fill/filler.h"

namespace fairfill {

class FreshLayouts;

struct Reallocation {
  const Policy& policy;
  FillSettings settings;
  std::optional<std::int64_t> max_evictions;
  bool consolidate = false;
  bool evict_gangs = false;
  std::shared_ptr<const SolvedOptimum> optimum;  // Set if the policy is guided.
  FreshLayouts& layouts;
};

// Repairs placements, fills, and then evicts only where the order says so, until nothing changes.
void ReallocateMinimally(Draft& draft, Filler& filler, const Reallocation& reallocation);

// A promise is not yet a grant. Gives promised room to those of these frameworks that could evict
// its tasks for a guarantee or a priority once they had started. It evicts nothing.
void ReassignPromises(Draft& draft, Placer& placer, std::vector<FrameworkSlot> claimants);

// Moves towards the filling of an empty cluster. Returns false, having changed nothing, if that
// would pass the limit on tasks.
bool ReallocateFully(Draft& draft, const Reallocation& reallocation);

// Moves the tasks of these servers for which there is room, and returns the rest.
std::vector<StuckTasks> Drain(Draft& draft, Placer& placer, const std::vector<ServerSlot>& servers);

}  // namespace fairfill
