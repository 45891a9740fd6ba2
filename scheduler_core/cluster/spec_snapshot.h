#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "scheduler_core/cluster/cluster.h"

namespace fairfill {

// What the optimum of a cluster depends on. Taking it only copies pointers, so it suits a lock.
class SpecSnapshot {
 public:
  explicit SpecSnapshot(const Cluster& cluster);

  // In order of name. A framework whose lease has run out wants no tasks, and none is a gang.
  ClusterSpec ToSpec() const;

  bool operator==(const SpecSnapshot& other) const;

 private:
  std::vector<std::shared_ptr<const Queue>> queues_;
  std::vector<std::shared_ptr<const Server>> servers_;
  std::vector<std::shared_ptr<const Framework>> frameworks_;
  std::vector<bool> lease_expired_;
};

template <typename Item>
bool PointToEqualItems(const std::vector<std::shared_ptr<const Item>>& a,
                       const std::vector<std::shared_ptr<const Item>>& b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end(),
                    [](const auto& x, const auto& y) { return x == y || *x == *y; });
}

}  // namespace fairfill
