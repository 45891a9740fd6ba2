#pragma once

#include <optional>
#include <vector>

#include "scheduler_core/fill/filler.h"

namespace fairfill {

class Targets;

struct Reallocation {
  const Policy& policy;
  FillSettings settings;
  std::optional<std::int64_t> max_evictions;
  std::shared_ptr<const Course> course;  // Set if the policy is guided.
  Targets& targets;
};

// Mends, fills, and then evicts only for frameworks with lower scores, until nothing changes.
void ReallocateMinimally(Draft& draft, Filler& filler, const Reallocation& reallocation);

// Moves towards the filling of an empty cluster. Returns false, having changed nothing, if that
// would pass the limit on tasks.
bool ReallocateFully(Draft& draft, const Reallocation& reallocation);

// Moves the tasks of these servers for which there is room.
void Drain(Draft& draft, PolicyState& state, const std::vector<ServerSlot>& servers);

}  // namespace fairfill
