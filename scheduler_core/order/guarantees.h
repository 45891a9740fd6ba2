#pragma once

#include <functional>
#include <vector>

#include "scheduler_core/cluster/cluster.h"

namespace fairfill {

// Whether it is proved that the framework's job could not get its next grant even in an empty
// cluster, as with a mistyped selector.
using CanNeverStart = std::function<bool(FrameworkSlot)>;

// How many tasks the framework counts for in its queue's demand. A job that can never start counts
// only for those that it has.
std::int64_t TasksInDemand(const Cluster& cluster, FrameworkSlot slot, const CanNeverStart& never);

// The guarantees that can be kept. If those of a resource come to more than the cluster has, all
// are scaled down by one factor, as little as their queues' demand allows. Of 12 CPUs, guarantees
// of 24, 12 and 12 become 6, 3 and 3, but 8, 4 and 4 while the third queue wants nothing.
class Guarantees {
 public:
  Guarantees(const Cluster& cluster, const CanNeverStart& never);

  // Zero if it has none.
  MilliTotal Of(QueueSlot queue, ResourceSlot resource) const;

  // Whether they come to more than the cluster has, wanted or not.
  bool IsOvercommitted(ResourceSlot resource) const { return scales_[resource].has_value(); }

 private:
  const Cluster& cluster_;
  std::vector<std::optional<double>> scales_;  // By resource.
};

}  // namespace fairfill
