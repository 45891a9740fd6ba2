#pragma once

#include <optional>
#include <vector>

#include "scheduler_core/reallocate/reallocate.h"

namespace fairfill {

// For each server slot, its tasks by framework.
using Target = std::vector<absl::btree_map<FrameworkSlot, std::int64_t>>;

// What filling the cluster would give if it were empty. If that has no place for some task that may
// not be revoked, all such tasks are put in first. Nothing if it passes the limit on tasks.
std::optional<Target> FillFromEmpty(const Draft& draft, const Reallocation& reallocation);

}  // namespace fairfill
