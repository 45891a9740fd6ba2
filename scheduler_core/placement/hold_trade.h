#pragma once

// Room that is held back on an empty server could as well be held on any like it. So a gang that
// would lie in two racks may take the held servers of one, and leave the holder others in exchange.
// Without this, a reservation scatters every gang that starts while it lasts.

#include <optional>
#include <span>
#include <vector>

#include "scheduler_core/placement/gang.h"

namespace fairfill {

struct HoldMove {
  ServerSlot from;
  ServerSlot to;
};

// The empty servers whose holders have no hard rule, with the room that they would offer.
std::vector<Offer> TradableOffers(const Cluster& cluster);

// How many domains the places lie in, for each soft `together` of the framework.
std::vector<std::size_t> DomainsSpanned(const Cluster& cluster, FrameworkSlot slot,
                                        std::span<const Assignment> places);

// For each held server of `places`, one of `spare` that is free, not among them, and as good for
// the holder. Nothing if there are too few.
std::optional<std::vector<HoldMove>> FindTrades(const Cluster& cluster,
                                                std::span<const Assignment> places,
                                                std::span<const Assignment> spare);

}  // namespace fairfill
