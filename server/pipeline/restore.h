#pragma once

#include "server/pipeline/write.h"
#include "server/records/state.h"

namespace fairfill::server {

struct RestorePlan {
  Record record;
  std::unique_ptr<Cluster> cluster;  // What the backup holds.
};

// Checks a backup, and makes the record with which it replaces `present`, which is at `revision`.
absl::StatusOr<RestorePlan> PlanRestore(Restore restore, const Cluster& present, Revision revision,
                                        absl::Time now);

}  // namespace fairfill::server
