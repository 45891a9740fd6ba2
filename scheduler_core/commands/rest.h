#pragma once

#include <vector>

#include "fairfill/commands.h"
#include "fairfill/plan.h"
#include "scheduler_core/cluster/cluster.h"

namespace fairfill {

// The finding that a minimal reallocation has nothing to do. It only saves time, so that a timer
// costs next to nothing in a cluster that does not change.
struct Rest {
  Reallocate reallocate;
  std::uint64_t edition = 0;  // The planner's.
  absl::Time until;           // Then time alone may have changed the answer.
  Plan plan;                  // It has no changes, but may list stuck tasks.

  bool Holds(const Reallocate& asked, std::uint64_t present_edition, absl::Time now) const {
    return present_edition == edition && now >= plan.time && now < until &&
           AskTheSame(asked, reallocate);
  }

  // A caller lowers max_evictions from call to call, so that does not count.
  static bool AskTheSame(const Reallocate& a, const Reallocate& b);
};

// When the next min_runtime runs out, or past use will have moved noticeably.
absl::Time EndOfRest(const Cluster& cluster, UnixMillis now);

}  // namespace fairfill
