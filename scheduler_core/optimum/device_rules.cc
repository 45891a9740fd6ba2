// Slots smaller than a unit follow the dual feasible function of Carlier, Clautiaux and Moukrim
// (2007) for bin packing: sizes that fit one unit together never take more than its slots.
#include "scheduler_core/optimum/device_rules.h"

#include <algorithm>
#include <set>

#include "scheduler_core/model/limits.h"
#include "scheduler_core/optimum/size_limits.h"

namespace fairfill::optimum {
namespace {

constexpr Milli kUnit = kMilliPerUnit;
constexpr Milli kHalf = kUnit / 2;

bool FitsNoUnits(Milli demand) { return demand > kUnit && demand % kUnit != 0; }

// Slots within a unit are counted in halves, for the sake of a size of exactly 0.5.
Milli HalfSlotsOfUnit(Milli slot) { return 2 * (kUnit / slot); }

// `size` is at most one unit. The greater part of a unit also takes the slots that it spoils.
Milli HalfSlotsOf(Milli size, Milli slot) {
  if (size < kHalf) return 2 * (size / slot);
  return size == kHalf ? kUnit / slot : HalfSlotsOfUnit(slot) - 2 * ((kUnit - size) / slot);
}

Milli SlotsIn(Milli amount, Milli slot) {
  if (slot > kUnit) return amount / slot;
  return amount / kUnit * HalfSlotsOfUnit(slot) + HalfSlotsOf(amount % kUnit, slot);
}

// Whether slots of this size forbid anything that the plain sum allows.
bool Tightens(Milli slot, const std::set<Milli>& demands, const std::set<Milli>& capacities) {
  if (slot > kUnit) {
    return std::any_of(capacities.begin(), capacities.end(),
                       [&](Milli capacity) { return capacity > slot && capacity % slot != 0; });
  }
  return std::any_of(demands.begin(), demands.lower_bound(kUnit), [&](Milli demand) {
    return HalfSlotsOf(demand, slot) * kUnit > demand * HalfSlotsOfUnit(slot);
  });
}

// The sizes of slot for one resource, those that matter most first.
std::vector<Milli> SlotSizes(const std::set<Milli>& demands, const std::set<Milli>& capacities) {
  std::set<Milli> sizes;
  for (Milli demand : demands) {
    if (FitsNoUnits(demand) || demand == kUnit || demand > limits::kDeviceUnits * kUnit) continue;
    const Milli slot = demand < kUnit ? std::min(demand, kHalf) : demand;
    if (Tightens(slot, demands, capacities)) sizes.insert(slot);
  }
  // Of the sizes that a unit holds equally many of, the smallest is right for each of them alone.
  std::vector<Milli> first;
  std::vector<Milli> later;
  for (Milli slot : sizes) {
    const bool covered = slot < kUnit && !first.empty() && kUnit / first.back() == kUnit / slot;
    (covered ? later : first).push_back(slot);
  }
  std::reverse(first.begin(), first.end());
  first.insert(first.end(), later.rbegin(), later.rend());
  first.resize(std::min(first.size(), kSlotSizes));
  return first;
}

}  // namespace

DeviceRules::DeviceRules(const ClusterSpec& spec, const std::vector<std::string>& resources) {
  std::vector<std::set<Milli>> capacities(resources.size());
  for (const Server& server : spec.servers) {
    if (server.devices.empty()) continue;
    const std::vector<bool> separate = SeparateResources(server, resources);
    const Amounts capacity = AmountsOf(server.capacity, resources);
    for (std::size_t r = 0; r < resources.size(); ++r) {
      if (separate[r]) capacities[r].insert(capacity[r]);
    }
  }
  for (std::size_t r = 0; r < resources.size(); ++r) {
    if (capacities[r].empty()) continue;
    std::set<Milli> demands;
    for (const Framework& framework : spec.frameworks) {
      const auto found = framework.demand.find(resources[r]);
      if (found != framework.demand.end() && found->second > 0) demands.insert(found->second);
    }
    if (std::any_of(demands.begin(), demands.end(), FitsNoUnits)) rules_.push_back({.resource = r});
    for (Milli slot : SlotSizes(demands, capacities[r])) {
      rules_.push_back({.resource = r, .slot = slot});
    }
  }
}

Amounts DeviceRules::ExtendDemand(Amounts demand) const {
  for (const Rule& rule : rules_) {
    const Milli amount = demand[rule.resource];
    if (rule.slot == 0) {
      demand.push_back(FitsNoUnits(amount) ? 1 : 0);
    } else {
      demand.push_back(FitsNoUnits(amount) ? 0 : SlotsIn(amount, rule.slot));
    }
  }
  return demand;
}

Amounts DeviceRules::ExtendRoom(Amounts room, const std::vector<bool>& separate) const {
  for (const Rule& rule : rules_) {
    const Milli amount = room[rule.resource];
    if (separate[rule.resource] || amount == 0) {
      room.push_back(rule.slot == 0 ? 0 : SlotsIn(amount, rule.slot));
    } else {
      // No task takes twice its proportion of the slots.
      const Milli units = 2 * (amount / kUnit + 1);
      room.push_back(rule.slot == 0 ? units : SlotsIn(units * kUnit, rule.slot));
    }
  }
  return room;
}

std::vector<bool> SeparateResources(const Server& server,
                                    const std::vector<std::string>& resources) {
  std::vector<bool> separate(resources.size());
  for (const std::string& name : server.devices) {
    const auto found = std::lower_bound(resources.begin(), resources.end(), name);
    if (found != resources.end() && *found == name) separate[found - resources.begin()] = true;
  }
  return separate;
}

}  // namespace fairfill::optimum
