#include "scheduler_core/placement/packed_gang.h"

#include <algorithm>
#include <optional>
#include <set>

namespace fairfill {
namespace {

// For the last server, at most so many different offers are priced task by task.
constexpr std::size_t kMostPricedInFull = 64;

struct PricedOffer {
  OfferedTasks place;
  PlacementCost cost;  // Of its first task.
  const std::string* server_name;
};

PlacementCost CostOfAll(const Demand& demand, std::int64_t tasks, const Offer& offer,
                        Packer& packer) {
  Room room = *offer.room;
  PlacementCost all = packer.CostOn(demand, offer.server, room);
  for (std::int64_t i = 1; i < tasks; ++i) {
    room.Take(demand, room.ChooseUnits(demand));
    all.loss += packer.CostOn(demand, offer.server, room).loss;
  }
  return all;
}

// The one where so many tasks cost the least. All of them have room for that.
OfferedTasks ChooseLast(const Demand& demand, std::int64_t tasks, const std::vector<Offer>& offers,
                        const std::vector<PricedOffer>& priced, Packer& packer) {
  const auto kind_of = [](const PricedOffer& each) {
    return std::tie(each.cost, each.place.tasks);
  };
  const auto precedes = [&](const PricedOffer& a, const PricedOffer& b) {
    return kind_of(a) < kind_of(b);
  };
  // Of each kind, the first by name.
  std::set<PricedOffer, decltype(precedes)> kinds(precedes);
  for (const PricedOffer& each : priced) {
    const auto [kind, is_new] = kinds.insert(each);
    if (!is_new && *each.server_name < *kind->server_name) kinds.insert(kinds.erase(kind), each);
  }
  std::optional<PricedOffer> best;
  std::size_t tried = 0;
  for (auto kind = kinds.begin(); kind != kinds.end() && tried++ < kMostPricedInFull; ++kind) {
    const PlacementCost cost = CostOfAll(demand, tasks, offers[kind->place.offer], packer);
    if (!best || std::tie(cost, *kind->server_name) < std::tie(best->cost, *best->server_name))
      best = {kind->place, cost, kind->server_name};
  }
  return {best.value().place.offer, tasks};
}

std::vector<OfferedTasks> PackMember(const Cluster& cluster, const TaskCount& member,
                                     const std::vector<Offer>& offers,
                                     const std::vector<OfferedTasks>& places, Packer& packer) {
  const Demand& demand = cluster.DemandOf(member.framework);
  std::vector<PricedOffer> priced;
  priced.reserve(places.size());
  for (const OfferedTasks& place : places) {
    const Offer& offer = offers[place.offer];
    priced.push_back({place, packer.CostOn(demand, offer.server, *offer.room),
                      &cluster.server(offer.server).name()});
  }
  const auto goes_later = [](const PricedOffer& a, const PricedOffer& b) {
    return std::tie(b.place.tasks, a.cost, *a.server_name) >
           std::tie(a.place.tasks, b.cost, *b.server_name);
  };
  std::ranges::make_heap(priced, goes_later);
  std::vector<OfferedTasks> chosen;
  std::int64_t missing = member.tasks;
  for (; priced.front().place.tasks < missing; priced.pop_back()) {
    std::ranges::pop_heap(priced, goes_later);
    missing -= chosen.emplace_back(priced.back().place).tasks;
  }
  std::erase_if(priced, [&](const PricedOffer& each) { return each.place.tasks < missing; });
  chosen.push_back(ChooseLast(demand, missing, offers, priced, packer));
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
