#pragma once

#include "scheduler_core/pack/packer.h"
#include "scheduler_core/placement/gang.h"

namespace fairfill {

// As SpreadGang, but each task in turn goes where it costs the least usable room.
std::vector<Assignment> PackGang(const Cluster& cluster, const Request& request,
                                 const std::vector<Offer>& offers, Packer& packer);

}  // namespace fairfill
