#pragma once

#include <string_view>
#include <vector>

#include "fairfill/scheduler.h"
#include "scheduler_core/pack/fragmentation.h"
#include "scheduler_core/placement/placer.h"
#include "scheduler_core/report/reallocation_trial.h"

namespace fairfill {

WindowStatus DescribeWindow(const Cluster& cluster, const WindowEntry& window, absl::Time now);

// Describes a cluster. It caches sums over the servers, so keep it for as long as the cluster.
class Reporter {
 public:
  // `options` must be valid.
  Reporter(const Cluster& cluster, SchedulerOptions options)
      : cluster_(cluster),
        options_(std::move(options)),
        policy_(*FindPolicy(options_.policy).value()),
        when_empty_(cluster, policy_),
        capacity_(when_empty_.capacity()),
        fragmentation_(cluster) {}

  const Cluster& cluster() const { return cluster_; }
  const Policy& policy() const { return policy_; }

  ServerStatus DescribeServer(ServerSlot slot) const;
  FrameworkStatus DescribeFramework(FrameworkSlot slot, absl::Time now);
  Summary Summarize();

  // In order of name, without the root.
  std::vector<QueueStatus> DescribeQueues(absl::Time now);

  // In order of start, without those that have ended.
  std::vector<WindowStatus> DescribeWindows(absl::Time now) const;

  // With `trial`, it leaves there what is needed to find out whether a reallocation would help.
  // That copies the cluster, which is too slow for a long list.
  Explanation Explain(FrameworkSlot slot, absl::Time now, ReallocationTrial* trial = nullptr) const;

  // In order of framework, server and kind.
  std::vector<Reservation> Reservations() const;

  // At most `limit` ids above `after`, ascending. An empty name matches all.
  std::vector<TaskId> FindTasks(std::string_view framework, std::string_view server, TaskId after,
                                std::size_t limit) const;

 private:
  double DominantShare(const FrameworkEntry& framework) const;
  std::optional<absl::Time> ExpectedStart(FrameworkSlot slot, UnixMillis now) const;

  const Cluster& cluster_;
  SchedulerOptions options_;
  const Policy& policy_;
  Placer when_empty_;  // It hears of no change to the room, so it is asked only about capacity.
  Basis& capacity_;
  Fragmentation fragmentation_;
};

}  // namespace fairfill
