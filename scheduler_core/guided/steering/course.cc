#include "scheduler_core/guided/steering/course.h"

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

}  // namespace

absl::StatusOr<std::shared_ptr<const Course>> Course::Solve(const Cluster& cluster,
                                                            const ServerList& servers,
                                                            std::function<bool()> cancelled) {
  ClusterSpec spec = SpecSnapshot(cluster).ToSpec();
  std::erase_if(spec.servers, [](const Server& s) { return s.state != ServerState::kActive; });
  FAIRFILL_ASSIGN_OR_RETURN(const Optimum optimum,
                            SolveOptimum(spec, {.cancelled = std::move(cancelled)}));
  Course course(servers, guided::Guide(spec, optimum));
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    const FrameworkEntry& framework = cluster.framework(slot);
    course.members_.push_back({framework.spec, cluster.ShapeOf(slot).key, LimitOf(framework),
                               optimum.tasks[course.members_.size()]});
  }
  return std::make_shared<const Course>(std::move(course));
}

bool Course::HasServers(const ServerList& servers) const {
  return servers == servers_ || PointToEqualItems(*servers, *servers_);
}

Course::Fit Course::FitTo(const Cluster& cluster, const ServerList& servers) const {
  if (cluster.frameworks().size() != members_.size() || !HasServers(servers)) return Fit::kNone;
  Fit fit = Fit::kExact;
  double new_claims = 0;
  std::size_t rank = 0;
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    const FrameworkEntry& framework = cluster.framework(slot);
    const Member& member = members_[rank];
    if (framework.spec != member.spec &&
        (name != member.spec->name || framework.weight != member.spec->weight ||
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
