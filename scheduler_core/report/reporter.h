#pragma once

#include <string_view>
#include <vector>

#include "fairfill/reports.h"
#include "scheduler_core/order/policy.h"

namespace fairfill {

// Describes a cluster. It caches sums over the servers, so keep it for as long as the cluster.
class Reporter {
 public:
  Reporter(const Cluster& cluster, const Policy& policy)
      : cluster_(cluster), policy_(policy), capacity_(cluster, false) {}

  const Cluster& cluster() const { return cluster_; }
  const Policy& policy() const { return policy_; }

  ServerStatus DescribeServer(ServerSlot slot) const;
  FrameworkStatus DescribeFramework(FrameworkSlot slot);
  Summary Summarize() const;

  // In order of name, without the root.
  static std::vector<QueueStatus> DescribeQueues() { return {}; }

  // In order of framework, server and kind.
  std::vector<Reservation> Reservations() const;

  // At most `limit` ids above `after`, ascending. An empty name matches all.
  std::vector<TaskId> FindTasks(std::string_view framework, std::string_view server, TaskId after,
                                std::size_t limit) const;

 private:
  double DominantShare(const FrameworkEntry& framework) const;

  const Cluster& cluster_;
  const Policy& policy_;
  Basis capacity_;
};

// Uses the filler's own test, so the two cannot disagree.
Explanation Explain(const Cluster& cluster, FrameworkSlot slot);

}  // namespace fairfill
