#include "scheduler_core/steering/solved_optimum.h"

#include <algorithm>

#include "base/errors.h"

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

std::function<SolvedOptimum::Result()> SolvedOptimum::Solver(const Cluster& cluster,
                                                             const ServerList& servers,
                                                             OptimumSolver solver,
                                                             std::function<bool()> cancelled) {
  std::vector<Member> members;
  members.reserve(cluster.frameworks().size());
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    const FrameworkEntry& framework = cluster.framework(slot);
    members.push_back({framework.spec, cluster.ShapeOf(slot).key, LimitOf(framework)});
  }
  return [snapshot = SpecSnapshot(cluster), servers, members = std::move(members),
          queues = QueuesOf(cluster), solver = std::move(solver),
          cancelled = std::move(cancelled)]() -> Result {
    ClusterSpec spec = snapshot.ToSpec();
    std::erase_if(spec.servers, [](const Server& s) { return s.state != ServerState::kActive; });
    FAIRFILL_ASSIGN_OR_RETURN(
        const Optimum solved,
        solver ? solver(spec, cancelled) : SolveOptimum(spec, {.cancelled = cancelled}));
    SolvedOptimum optimum(servers, guided::Guide(spec, solved));
    optimum.queues_ = queues;
    optimum.members_ = members;
    for (std::size_t rank = 0; rank < members.size(); ++rank)
      optimum.members_[rank].optimal_tasks = solved.tasks[rank];
    return std::make_shared<const SolvedOptimum>(std::move(optimum));
  };
}

bool SolvedOptimum::Member::Matches(const Cluster& cluster, FrameworkSlot slot) const {
  const FrameworkEntry& framework = cluster.framework(slot);
  return framework.spec == spec ||
         (framework.name() == spec->name && framework.weight == spec->weight &&
          framework.spec->queue == spec->queue && cluster.ShapeOf(slot).key == shape_key);
}

bool SolvedOptimum::Knows(const Cluster& cluster, FrameworkSlot slot) const {
  const auto member = std::partition_point(
      members_.begin(), members_.end(),
      [&](const Member& each) { return each.spec->name < cluster.framework(slot).name(); });
  return member != members_.end() && member->Matches(cluster, slot);
}

bool SolvedOptimum::HasLostOneWhoWaits(const Cluster& cluster) const {
  return std::any_of(members_.begin(), members_.end(), [&](const Member& member) {
    const FrameworkSlot slot = cluster.frameworks().Find(member.spec->name);
    return slot != kNoSlot && cluster.framework(slot).waiting() && !member.Matches(cluster, slot);
  });
}

std::vector<FrameworkSlot> SolvedOptimum::SlotsIn(const Cluster& cluster) const {
  std::vector<FrameworkSlot> slots;
  slots.reserve(members_.size());
  const auto& names = cluster.frameworks().in_order();
  auto next = names.begin();
  for (const Member& member : members_) {
    while (next != names.end() && cluster.framework(next->second).spec != member.spec &&
           next->first < member.spec->name)
      ++next;
    const bool is_known = next != names.end() && member.Matches(cluster, next->second);
    slots.push_back(is_known ? (next++)->second : kNoSlot);
  }
  return slots;
}

std::vector<double> SolvedOptimum::TasksBySlot(const Cluster& cluster) const {
  std::vector<double> tasks(cluster.frameworks().slot_count());
  for (FrameworkSlot slot = 0; slot < tasks.size(); ++slot)
    tasks[slot] = static_cast<double>(cluster.framework(slot).owned() + 1);
  const std::vector<FrameworkSlot> slots = SlotsIn(cluster);
  for (std::size_t rank = 0; rank < slots.size(); ++rank) {
    // The cut keeps scores within 128 bits.
    if (slots[rank] != kNoSlot) tasks[slots[rank]] = std::min(members_[rank].optimal_tasks, 0x1p54);
  }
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
    if (!member.Matches(cluster, slot)) return Fit::kNone;
    if (LimitOf(framework) != member.limit) fit = Fit::kNear;
    if (LimitOf(framework) > member.limit) new_claims += guide_.NewClaim(rank, LimitOf(framework));
    ++rank;
  }
  return new_claims > kMostNewClaims ? Fit::kNone : fit;
}

}  // namespace fairfill
