#pragma once

#include <memory>
#include <string>

#include "fairfill/scheduler.h"
#include "scheduler_core/cluster/cluster.h"

namespace fairfill {

// Explain advises a reallocation only after trying it on a copy of the cluster. That can take
// seconds, so it is a second step, which needs no lock on the cluster.
class ReallocationTrial {
 public:
  // The first step, which adds a sentence at once if the cluster is too large to copy.
  void Prepare(const Cluster& cluster, FrameworkSlot slot, UnixMillis now, SchedulerOptions options,
               std::vector<std::string>& advice);

  // If it was prepared and a reallocation would give the framework a task, adds that advice.
  void Run(std::vector<std::string>& advice);

 private:
  std::unique_ptr<Cluster> copy_;
  FrameworkSlot slot_ = kNoSlot;
  UnixMillis now_ = 0;
  SchedulerOptions options_;
  std::ptrdiff_t place_in_advice_ = 0;
};

}  // namespace fairfill
