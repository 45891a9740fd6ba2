#pragma once

// A queue's own frameworks are in different lanes if no chain of common resources joins them, as
// with one that needs only CPUs and one that needs only GPUs. They take nothing from each other, so
// the queue puts forward the lane in which it has been served least. Otherwise its rivals could
// take all of one resource while its policy is busy with the other.

#include <vector>

#include "scheduler_core/cluster/job.h"

namespace fairfill {

// It keeps what it has found, so make one for each use.
class Lanes {
 public:
  explicit Lanes(const Cluster& cluster) : cluster_(cluster) {}

  // `common` are the resources that all who compete need. Without queues nobody has a rival.
  static bool Matter(const Cluster& cluster, ResourceSet common) {
    return common == 0 && cluster.queues().size() > 1;
  }

  // All the resources of the framework's lane.
  ResourceSet Of(FrameworkSlot slot) {
    const QueueSlot queue = cluster_.framework(slot).queue;
    const auto [found, is_new] = by_queue_.try_emplace(queue);
    if (is_new) found->second = Find(queue);
    const ResourceSet own = cluster_.ShapeOf(slot).resources;
    return *std::find_if(found->second.begin(), found->second.end(),
                         [&](ResourceSet lane) { return (lane & own) != 0; });
  }

 private:
  std::vector<ResourceSet> Find(QueueSlot queue) const {
    std::vector<ResourceSet> lanes;
    for (const FrameworkSlot slot : cluster_.queue(queue).frameworks) {
      const ResourceSet job =
          cluster_.ShapeOf(slot).resources | cluster_.ShapeOf(JobOf(cluster_, slot)).resources;
      ResourceSet joined = job;
      for (const ResourceSet lane : lanes) joined |= (lane & job) != 0 ? lane : 0;
      std::erase_if(lanes, [&](ResourceSet lane) { return (lane & job) != 0; });
      lanes.push_back(joined);
    }
    return lanes;
  }

  const Cluster& cluster_;
  absl::flat_hash_map<QueueSlot, std::vector<ResourceSet>> by_queue_;
};

}  // namespace fairfill
