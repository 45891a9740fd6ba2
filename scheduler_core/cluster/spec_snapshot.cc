#include "scheduler_core/cluster/spec_snapshot.h"

namespace fairfill {

SpecSnapshot::SpecSnapshot(const Cluster& cluster) {
  for (const auto& [name, slot] : cluster.queues().in_order()) {
    if (slot != kRootQueue) queues_.push_back(cluster.queue(slot).spec);
  }
  servers_.reserve(cluster.servers().size());
  for (const auto& [name, slot] : cluster.servers().in_order()) {
    servers_.push_back(cluster.server(slot).spec);
  }
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    frameworks_.push_back(cluster.framework(slot).spec);
    lease_expired_.push_back(cluster.framework(slot).lease_expired);
  }
}

ClusterSpec SpecSnapshot::ToSpec() const {
  ClusterSpec spec;
  for (const auto& queue : queues_) spec.queues.push_back(*queue);
  spec.servers.reserve(servers_.size());
  for (const auto& server : servers_) spec.servers.push_back(*server);
  for (std::size_t f = 0; f < frameworks_.size(); ++f) {
    Framework& framework = spec.frameworks.emplace_back(*frameworks_[f]);
    framework.min_tasks = 0;
    if (lease_expired_[f]) framework.max_tasks = 0;
  }
  return spec;
}

bool SpecSnapshot::operator==(const SpecSnapshot& other) const {
  return lease_expired_ == other.lease_expired_ && PointToEqualItems(queues_, other.queues_) &&
         PointToEqualItems(frameworks_, other.frameworks_) &&
         PointToEqualItems(servers_, other.servers_);
}

}  // namespace fairfill
