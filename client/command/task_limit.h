#pragma once

#include "absl/status/status.h"
#include "fairfill/model.h"

namespace fairfill::cli {

// Refuses a valid cluster whose filling is sure to pass the limit on tasks, under any policy,
// without filling it. A cluster that this lets through may still reach the limit.
absl::Status CheckTaskLimit(const ClusterSpec& spec);

}  // namespace fairfill::cli
