#include "scheduler_core/placement/packed_gang.h"

#include <queue>

#include "absl/container/btree_map.h"

namespace fairfill {
namespace {

struct PricedOffer {
  PlacementCost cost;
  const std::string* server_name;
  OfferedTasks left;

  bool operator>(const PricedOffer& other) const {
    return std::tie(cost, *server_name) > std::tie(other.cost, *other.server_name);
  }
};

std::vector<OfferedTasks> PackMember(const Cluster& cluster, const TaskCount& member,
                                     const std::vector<Offer>& offers,
                                     const std::vector<OfferedTasks>& places, Packer& packer) {
  const Demand& demand = cluster.DemandOf(member.framework);
  std::vector<PricedOffer> priced;
  priced.reserve(places.size());
  for (const OfferedTasks& place : places) {
    const Offer& offer = offers[place.offer];
    priced.push_back({packer.CostOn(demand, offer.server, *offer.room),
                      &cluster.server(offer.server).name(), place});
  }
  std::priority_queue cheapest(std::greater<>(), std::move(priced));

  std::vector<OfferedTasks> chosen;
  absl::btree_map<std::size_t, std::pair<std::size_t, Room>> used;  // Its place in `chosen`.
  for (std::int64_t placed = 0; placed < member.tasks; ++placed) {
    PricedOffer best = cheapest.top();
    cheapest.pop();
    const Offer& offer = offers[best.left.offer];
    const auto [entry, is_new] = used.try_emplace(best.left.offer, chosen.size(), *offer.room);
    if (is_new) chosen.push_back({best.left.offer, 0});
    auto& [position, room] = entry->second;
    ++chosen[position].tasks;
    if (--best.left.tasks == 0) continue;
    room.Take(demand, room.ChooseUnits(demand));
    best.cost = packer.CostOn(demand, offer.server, room);
    cheapest.push(best);
  }
  return chosen;
}

}  // namespace

std::vector<Assignment> PackGang(const Cluster& cluster, const Request& request,
                                 const std::vector<Offer>& offers, Packer& packer) {
  return SpreadGang(cluster, request, offers,
                    [&](const TaskCount& member, const std::vector<OfferedTasks>& places,
                        const std::vector<Offer>& rooms_left) {
                      return PackMember(cluster, member, rooms_left, places, packer);
                    });
}

}  // namespace fairfill
