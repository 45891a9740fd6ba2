#include "scheduler_core/placement/closest_servers.h"

#include "scheduler_core/rules/rules.h"

namespace fairfill {

std::vector<ServerSlot> ClosestServers(const Cluster& cluster, FrameworkSlot slot,
                                       const std::vector<ServerSlot>& servers, std::size_t most) {
  const Demand& demand = cluster.DemandOf(slot);
  std::vector<std::pair<double, std::size_t>> distances;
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

}  // namespace fairfill
