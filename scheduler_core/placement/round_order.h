#pragma once

#include <cstdint>
#include <vector>

#include "scheduler_core/cluster/cluster.h"

namespace fairfill {

// Puts servers in the random order of one round. Each server draws its place from the seed, the
// round and its own name, so leaving out servers that are full does not disturb the others.
void ShuffleForRound(const Cluster& cluster, std::uint64_t seed, std::uint64_t round,
                     std::vector<ServerSlot>& servers);

}  // namespace fairfill
