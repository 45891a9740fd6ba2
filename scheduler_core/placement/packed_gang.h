#pragma once

#include "scheduler_core/pack/packer.h"
#include "scheduler_core/placement/gang.h"

namespace fairfill {

// As SpreadGang, but each member goes on as few servers as it can: the roomiest, and for the last
// the one where its tasks cost the least usable room.
std::vector<Assignment> PackGang(const Cluster& cluster, const Request& request,
                                 const std::vector<Offer>& offers, Packer& packer);

}  // namespace fairfill
