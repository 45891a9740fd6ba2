#pragma once

#include <optional>
#include <vector>

#include "scheduler_core/fill/filler.h"

namespace fairfill {

class PastOutcomes;
class FreshLayouts;

struct Reallocation {
  const Policy& policy;
  FillSettings settings;
  std::optional<std::int64_t> max_evictions;
  bool consolidate = false;
  bool evict_gangs = false;
  bool holds_back = true;                        // Whether starved jobs get reservations.
  std::shared_ptr<const SolvedOptimum> optimum;  // Set if the policy is guided.
  FreshLayouts& layouts;
  PastOutcomes& outcomes;
};

// Repairs placements, fills, and then evicts only where the order says so, until nothing changes.
void ReallocateMinimally(Draft& draft, Filler& filler, const Reallocation& reallocation);

// Moves towards the filling of an empty cluster. Returns false, having changed nothing, if that
// would pass the limit on tasks.
bool ReallocateFully(Draft& draft, const Reallocation& reallocation);

// Moves the tasks of these servers for which there is room, and returns the rest.
std::vector<StuckTasks> Drain(Draft& draft, Placer& placer, const std::vector<ServerSlot>& servers);

}  // namespace fairfill
