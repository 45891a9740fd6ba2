#pragma once

#include <vector>

#include "scheduler_core/fill/fill.h"

namespace fairfill {

// How many tasks the framework may be given one by one: none while it is a gang below its minimum.
inline std::int64_t WantedSingly(const FrameworkEntry& framework) {
  return framework.least_grant() > 1 ? 0 : framework.wanted();
}

// The servers that can take a task that is wanted singly, in no order. `blocked` only saves time.
std::vector<ServerSlot> FindOpenings(Draft& draft, ServerIndex& index,
                                     const std::vector<Blocked>& blocked);

}  // namespace fairfill
