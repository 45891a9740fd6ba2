#pragma once

#include "absl/status/status.h"
#include "client/command/command.h"
#include "client/command/output/cluster_view.h"

namespace fairfill::cli {

// Fills the cluster file that the argument FILE names, and describes the result in `cluster`.
absl::Status Simulate(const Invocation& invocation, ClusterView& cluster);

}  // namespace fairfill::cli
