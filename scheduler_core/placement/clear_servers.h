#pragma once

#include <map>
#include <string>

#include "scheduler_core/cluster/cluster.h"

namespace fairfill {

// Work whose run time is not known goes to a window's servers only if it fits nowhere else. This
// keeps the other servers as a region, so that the indexes can search them.
class ClearServers {
 public:
  explicit ClearServers(const Cluster& cluster) : cluster_(cluster) {}

  // Null if the framework has no server to avoid. Its one domain is numbered 0, unless it is empty.
  const Partition* For(FrameworkSlot slot) {
    if (cluster_.calendar().windows().empty() || cluster_.framework(slot).stated_runtime() > 0)
      return nullptr;
    return &For(cluster_.calendar().ClosureOfAll(cluster_.framework(slot).spec->queue));
  }

 private:
  const Partition& For(const Closure& closure);

  const Cluster& cluster_;
  std::pair<std::uint64_t, std::uint64_t> made_for_;  // The servers' epoch and the edition.
  std::map<std::string, Partition> by_queue_;
  // The topology numbers its partitions from below, so these are numbered from above.
  std::uint64_t last_revision_ = std::numeric_limits<std::uint64_t>::max();
};

}  // namespace fairfill
