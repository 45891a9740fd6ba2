#pragma once

#include "absl/status/status.h"
#include "fairfill/store/v1/records.pb.h"
#include "scheduler_core/cluster/cluster.h"

// The mix of demands to and from its stored form.
namespace fairfill::server {

void Encode(const DemandMix& mix, store::v1::DemandMix* out);

// Replaces what the cluster has learned.
absl::Status Restore(const store::v1::DemandMix& mix, Cluster& cluster);

}  // namespace fairfill::server
