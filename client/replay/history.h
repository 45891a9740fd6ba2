#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "client/replay/replay.h"

namespace fairfill::replay {

// One framework's tasks at a moment.
struct Load {
  std::int64_t running = 0;
  std::int64_t waiting = 0;
  bool wants_more = false;  // It has waiting tasks and is below its max_tasks.
};

// The cluster's use and fairness as they change, for means over time.
class History {
 public:
  explicit History(const ClusterSpec& cluster);

  // `loads`, one for each framework, hold from `seconds` until the next call.
  void Record(double seconds, const std::vector<Load>& loads);

  Period Mean(double from_seconds, double to_seconds) const;

 private:
  struct Sample {
    double seconds = 0;
    std::int64_t running = 0;
    std::int64_t waiting = 0;
    std::vector<double> utilization = {};
    bool contended = false;
    double jain_index = 1;
  };

  struct TaskShare {
    std::vector<double> fractions;  // Of each of the cluster's resources.
    double dominant_over_weight = 0;
  };

  std::vector<std::string> resources_;
  std::vector<TaskShare> shares_;
  std::vector<Sample> samples_;
};

// Reorders `seconds`.
Distribution DistributionOf(std::vector<double>& seconds);

}  // namespace fairfill::replay
