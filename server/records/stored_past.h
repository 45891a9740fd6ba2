#pragma once

#include "absl/status/status.h"
#include "fairfill/store/v1/records.pb.h"
#include "scheduler_core/cluster/cluster.h"

// What frameworks and queues remember (waits, run times and past use), to and from a snapshot.
namespace fairfill::server {

void EncodePasts(const Cluster& cluster, store::v1::Snapshot& snapshot);

// The cluster must hold the snapshot's queues, frameworks and tasks already.
absl::Status RestorePasts(const store::v1::Snapshot& snapshot, Cluster& cluster);

}  // namespace fairfill::server
