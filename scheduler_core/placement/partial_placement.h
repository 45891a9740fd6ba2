#pragma once

#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/container/node_hash_map.h"
#include "scheduler_core/placement/gang.h"
#include "scheduler_core/rules/topology_rules.h"

namespace fairfill {

// The tasks of a gang that have been given places so far, and the room that they leave.
class PartialPlacement {
 public:
  // The offers must outlive it, and all count alike.
  PartialPlacement(const Cluster& cluster, const std::vector<Offer>& offers);

  const Cluster& cluster() const { return cluster_; }
  Offer OfferOn(ServerSlot server) const { return {server, rooms_[server], counting_}; }

  // By the room and every rule but topology.
  std::int64_t TasksThatFit(FrameworkSlot slot, ServerSlot server) const;
  std::int64_t TasksLeftBy(const BoundRule& rule, ServerSlot server) const {
    return fairfill::TasksLeftBy(cluster_, rule, server, counting_, &planned_);
  }
  bool TopologyAllows(FrameworkSlot slot, ServerSlot server) const {
    return TasksTopologyAllows(cluster_, slot, server, counting_, &planned_) > 0;
  }

  // The tasks that the rule counts, the placed ones too: whether there are any, and those that will
  // remain in a domain.
  bool CountsAny(const BoundRule& rule) const;
  std::int64_t CountIn(const BoundRule& rule, DomainId domain) const;

  void Add(Assignment tasks);
  std::size_t Save() const { return placed_.size(); }
  void RevertTo(std::size_t saved);

  bool BreaksARule() const { return BreaksTopology(cluster_, placed_, counting_); }

  // One for each framework and server.
  std::vector<Assignment> Places() const;

 private:
  const Cluster& cluster_;
  Counting counting_;
  std::vector<const Room*> rooms_;  // By server.
  absl::node_hash_map<ServerSlot, Room> changed_rooms_;
  absl::flat_hash_map<std::pair<FrameworkSlot, ServerSlot>, std::int64_t> tasks_on_;
  PlannedTasks planned_;
  std::vector<Assignment> placed_;
};

}  // namespace fairfill
