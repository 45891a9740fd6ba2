#include "scheduler_core/steering/solved_optimum.h"

#include <algorithm>

#include "base/errors.h"
#include "scheduler_core/cluster/spec_snapshot.h"

namespace fairfill {
namespace {

// Raised limits may claim this much of the servers before the prices no longer hold.
constexpr double kMostNewClaims = 0.2;

std::int64_t LimitOf(const FrameworkEntry& framework) {
  return framework.lease_expired ? 0 : framework.max_tasks;
}

std::vector<std::shared_ptr<const Queue>> QueuesOf(const Cluster& cluster) {
  std::vector<std::shared_ptr<const Queue>> queues;
  for (const auto& [name, slot] : cluster.queues().in_order())
    queues.push_back(cluster.queue(slot).spec);
  return queues;
}

}  // namespace

absl::StatusOr<std::shared_ptr<const SolvedOptimum>> SolvedOptimum::Solve(
    const Cluster& cluster, const ServerList& servers, std::function<bool()> cancelled) {
  ClusterSpec spec = SpecSnapshot(cluster).ToSpec();
  std::erase_if(spec.servers, [](const Server& s) { return s.state != ServerState::kActive; });
  FAIRFILL_ASSIGN_OR_RETURN(const Optimum solved,
                            SolveOptimum(spec, {.cancelled = std::move(cancelled)}));
  SolvedOptimum optimum(servers, guided::Guide(spec, solved));
  optimum.queues_ = QueuesOf(cluster);
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    const FrameworkEntry& framework = cluster.framework(slot);
    optimum.members_.push_back({framework.spec, cluster.ShapeOf(slot).key, LimitOf(framework),
                                solved.tasks[optimum.members_.size()]});
  }
  return std::make_shared<const SolvedOptimum>(std::move(optimum));
}

std::vector<double> SolvedOptimum::TasksBySlot(const Cluster& cluster) const {
  std::vector<double> tasks(cluster.frameworks().slot_count());
  std::size_t rank = 0;
  // The cut keeps scores within 128 bits.
  for (const auto& [name, slot] : cluster.frameworks().in_order())
    tasks[slot] = std::min(members_[rank++].optimal_tasks, 0x1p54);
  return tasks;
}

bool SolvedOptimum::HasServers(const ServerList& servers) const {
  return servers == servers_ || PointToEqualItems(*servers, *servers_);
}

SolvedOptimum::Fit SolvedOptimum::FitTo(const Cluster& cluster, const ServerList& servers) const {
  if (cluster.frameworks().size() != members_.size() || !HasServers(servers) ||
      !PointToEqualItems(QueuesOf(cluster), queues_))
    return Fit::kNone;
  Fit fit = Fit::kExact;
  double new_claims = 0;
  std::size_t rank = 0;
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    const FrameworkEntry& framework = cluster.framework(slot);
    const Member& member = members_[rank];
    if (framework.spec != member.spec &&
        (name != member.spec->name || framework.weight != member.spec->weight ||
         framework.spec->queue != member.spec->queue ||
         cluster.ShapeOf(slot).key != member.shape_key)) {
      return Fit::kNone;
    }
    if (LimitOf(framework) != member.limit) fit = Fit::kNear;
    if (LimitOf(framework) > member.limit) new_claims += guide_.NewClaim(rank, LimitOf(framework));
    ++rank;
  }
  return new_claims > kMostNewClaims ? Fit::kNone : fit;
}

}  // namespace fairfill
