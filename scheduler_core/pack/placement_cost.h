#pragma once

#include <compare>

#include "scheduler_core/pack/usable_room.h"

namespace fairfill {

// What it costs to put one task on a server. The fields are compared in turn, and less is better.
struct PlacementCost {
  // Whether the server has some of a scarce resource free that nobody has asked for yet. The mix
  // cannot speak for that resource, and the task might strand it.
  bool risks_stranding = false;
  // The usable room that is lost, in coarse steps, so that the fields below decide near ties.
  float loss = 0;
  // The server's free room, as fractions of the cluster's totals, summed over the resources that
  // the task does not use, and over those that it does.
  float unrelated_room = 0;
  float related_room = 0;

  // NOLINTNEXTLINE(modernize-use-nullptr): it takes the zero of a comparison for a pointer.
  auto operator<=>(const PlacementCost&) const = default;
};

// The rule of the `pack` policy, for one server at a time.
class PlacementCosts {
 public:
  // Both must outlive it, and it is good until `expected` changes.
  PlacementCosts(const Cluster& cluster, const ExpectedDemands& expected)
      : usable_(cluster, expected) {}

  // Here `room` is that of a server in the group, and the demand fits it.
  float Worth(const Room& room, std::uint32_t group) { return usable_.Of(room, group); }
  PlacementCost Of(const Demand& demand, const Room& room, std::uint32_t group, float worth);
  Units BestUnits(const Demand& demand, const Room& room, std::uint32_t group);

 private:
  float LeastLoss(const Demand& demand, const Room& room, std::uint32_t group, float worth,
                  Units& units);

  UsableRoom usable_;
  Room trial_;
};

}  // namespace fairfill
