#include "scheduler_core/pack/placement_cost.h"

#include <bit>
#include <cmath>

namespace fairfill {
namespace {

constexpr float kStepsPerTask = 64;

}  // namespace

PlacementCost PlacementCosts::Of(const Demand& demand, const Room& room, std::uint32_t group,
                                 float worth) {
  Units units;
  PlacementCost cost = {.loss = LeastLoss(demand, room, group, worth, units)};
  for (const UsableRoom::Resource& resource : usable_.resources()) {
    const Milli free = room[resource.slot];
    const bool related = AmountOf(demand, resource.slot) > 0;
    (related ? cost.related_room : cost.unrelated_room) +=
        static_cast<float>(static_cast<double>(free) / resource.total);
    if (resource.scarce && resource.demanded == 0 && !related && free > 0) {
      cost.risks_stranding = true;
    }
  }
  return cost;
}

Units PlacementCosts::BestUnits(const Demand& demand, const Room& room, std::uint32_t group) {
  Units units;
  if (room.has_devices()) LeastLoss(demand, room, group, Worth(room, group), units);
  return units;
}

// Whole units are all alike, so only a fraction has a choice. Among equal losses it takes the
// fullest unit, and then the first. The resources choose one after the other.
float PlacementCosts::LeastLoss(const Demand& demand, const Room& room, std::uint32_t group,
                                float worth, Units& units) {
  trial_ = room;
  const auto loss_with = [&](const Units& tried) {
    trial_.Take(demand, tried);
    const float loss = worth - Worth(trial_, group);
    trial_.Give(demand, tried);
    return std::floor(loss * kStepsPerTask + 0.5F);
  };
  units = room.ChooseUnits(demand);
  float least = loss_with(units);
  for (std::size_t set = 0; set < units.size(); ++set) {
    if (AmountOf(demand, units[set].resource) >= kMilliPerUnit) continue;
    const Room::UnitAmounts& free = *room.UnitsOf(units[set].resource);
    Units tried = units;
    for (Milli last = free[std::countr_zero(units[set].indexes)]; last < kMilliPerUnit;) {
      std::size_t next = free.size();
      for (std::size_t i = 0; i < free.size(); ++i) {
        if (free[i] > last && (next == free.size() || free[i] < free[next])) next = i;
      }
      if (next == free.size()) break;
      last = free[next];
      tried[set].indexes = std::uint64_t{1} << next;
      if (const float loss = loss_with(tried); loss < least) {
        least = loss;
        units[set] = tried[set];
      }
    }
  }
  return least;
}

}  // namespace fairfill
