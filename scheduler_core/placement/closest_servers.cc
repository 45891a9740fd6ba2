#include "scheduler_core/placement/closest_servers.h"

#include <tuple>

#include "base/natural_order.h"
#include "scheduler_core/model/limits.h"
#include "scheduler_core/placement/member_sets.h"
#include "scheduler_core/placement/room_by_domain.h"
#include "scheduler_core/rules/rules.h"

namespace fairfill {

std::vector<ServerSlot> ClosestServers(const Cluster& cluster, FrameworkSlot slot,
                                       const std::vector<ServerSlot>& servers, std::size_t most) {
  const Demand& demand = cluster.DemandOf(slot);
  std::vector<std::pair<double, std::size_t>> distances;
  distances.reserve(servers.size());
  for (std::size_t rank = 0; rank < servers.size(); ++rank) {
    const ServerRoom& room = cluster.server(servers[rank]).room;
    if (TasksAllowedOn(cluster, slot, servers[rank]) > 0 && room.capacity().Fits(demand))
      distances.emplace_back(room.holder() == slot ? -1 : room.unused().Shortfall(demand), rank);
  }
  const std::size_t kept = std::min(distances.size(), most);
  std::nth_element(distances.begin(), distances.begin() + kept, distances.end());
  distances.resize(kept);
  std::ranges::sort(distances);
  std::vector<ServerSlot> closest;
  closest.reserve(kept);
  for (const auto& [distance, rank] : distances) closest.push_back(servers[rank]);
  return closest;
}

std::vector<CandidateDomain> ClosestDomains(const Cluster& cluster, FrameworkSlot slot,
                                            const BoundRule& rule,
                                            const std::vector<ServerSlot>& servers) {
  const auto fit = [&](ServerSlot server, const Room& room) {
    return std::min(TasksThatMayStart(cluster, slot, server, room), limits::kTasks);
  };
  Spots spots;
  for (const ServerSlot server : servers) {
    const auto closes = [&](const BoundRule& each) {
      return !each.soft && Gathers(each) && TasksLeftBy(cluster, each, server) < 0;
    };
    if (std::ranges::none_of(cluster.TiesOf(slot).rules, closes))
      spots.push_back({server, fit(server, cluster.server(server).room.unused())});
  }
  RoomByDomain by_domain(cluster, cluster.topology().PartitionOf(rule.tally), spots);
  std::vector<CandidateDomain> domains;
  for (const DomainRoom& each : by_domain.domains()) {
    CandidateDomain& domain = domains.emplace_back(CandidateDomain{each.name, {}, each.tasks});
    for (const Spot& spot : each.spots) {
      const ServerRoom& room = cluster.server(spot.server).room;
      domain.servers.push_back(spot.server);
      domain.tasks_when_empty += fit(spot.server, room.capacity());
      domain.is_held |=
          room.holder() != kNoSlot && JobOf(cluster, room.holder()) == JobOf(cluster, slot);
    }
  }
  std::ranges::sort(domains, [](const CandidateDomain& a, const CandidateDomain& b) {
    const auto order = std::tie(a.is_held, a.tasks_now) <=> std::tie(b.is_held, b.tasks_now);
    return std::is_neq(order) ? std::is_gt(order) : PrecedesNaturally(*a.name, *b.name);
  });
  return domains;
}

bool States(const Cluster& cluster, FrameworkSlot slot, const BoundRule& rule) {
  return std::ranges::count(cluster.TiesOf(slot).rules, rule.tally, &BoundRule::tally) > 0;
}

Gathering GatheringOf(const Cluster& cluster, const Request& request) {
  Gathering gathering;
  std::pair<std::int64_t, std::int64_t> most = {-1, 0};
  for (const TaskCount& part : request) {
    for (const BoundRule& rule : cluster.TiesOf(part.framework).rules) {
      if (rule.soft || rule.kind != TopologyRuleKind::kTogether || rule.segment_size > 0) continue;
      const std::pair size(cluster.topology().PartitionOf(rule.tally).size(), part.tasks);
      if (size > most) gathering = {&rule, part};
      most = std::max(most, size);
    }
  }
  return gathering;
}

}  // namespace fairfill
