#pragma once

// Place, for a request that has topology rules or preferences.
//
// It narrows the servers step by step: to those that `prefer` names, then to a block, and then to a
// rack in that. Among those that are left the policy chooses, as for any gang. If the gang does not
// fit there after all, the next best choice is tried.

#include <functional>
#include <vector>

#include "scheduler_core/placement/gang.h"

namespace fairfill {

struct GangPolicy {
  // Places members among these offers as if they had no rules, or returns nothing.
  std::function<std::vector<Assignment>(const Request&, const std::vector<Offer>&)> spread;
  // Then `spread` gives one member the fewest servers, and so must a gang have.
  bool packs = false;
  bool heeds_soft = true;  // If not, it passes over soft rules and preferences.
};

// Empty if no way is found. The result does not depend on the order of the offers.
std::vector<Assignment> PlaceWithTopology(const Cluster& cluster, const Request& request,
                                          const std::vector<Offer>& offers,
                                          const GangPolicy& policy);

// Whether it is proved that the request could not obey all its rules even if nothing ran.
bool FitsNoEmptyServers(const Cluster& cluster, const Request& request, bool only_active);

}  // namespace fairfill
