#pragma once

// The search for a gang whose members must share servers in the right mix.
//
// Take two servers of 10 CPUs, and a gang of 2 tasks of 4 CPUs and 4 tasks of 3. Whichever member
// is placed first leaves too little for the other, and yet 4 + 3 + 3 fits each server. This is bin
// packing, so the work is bounded, and there is a third answer beside yes and no.

#include <vector>

#include "scheduler_core/placement/gang.h"

namespace fairfill {

struct GangSearchResult {
  std::vector<Assignment> places;  // Empty if none were found.
  bool is_impossible = false;      // It is proved that there are none.
};

// The result does not depend on the order of the offers.
GangSearchResult SearchGang(const Cluster& cluster, const Request& request,
                            const std::vector<Offer>& offers);

}  // namespace fairfill
