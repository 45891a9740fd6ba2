#pragma once

#include <optional>
#include <string>
#include <vector>

#include "scheduler_core/cluster/job.h"

namespace fairfill {

// Where and when a job is reserved or forecast to start, so far as that is known.
struct LikelyStart {
  const std::vector<Assignment>& room;
  std::optional<absl::Time> time;
  UnixMillis now;
};

// A sentence for each hard rule that is in the way of a framework for which Place found no room.
void AdviseOnTopology(const Cluster& cluster, FrameworkSlot slot, const LikelyStart& start,
                      std::vector<std::string>& advice);

}  // namespace fairfill
