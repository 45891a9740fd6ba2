#pragma once

// Room that is held back need not lie idle. It is lent to work that should end before the holder's
// expected start, and to whoever the order lets pass the holder. What the holder will not need
// even then is open to all. This is EASY backfilling, for unequal servers.

#include "absl/container/node_hash_map.h"
#include "scheduler_core/draft/draft.h"
#include "scheduler_core/draft/pass_budget.h"
#include "scheduler_core/order/limit_hold.h"
#include "scheduler_core/placement/placer.h"
#include "scheduler_core/reserve/forecast.h"

namespace fairfill {

// Who may have which held room. It keeps each hold's forecast, so make one for each use.
class Lender {
 public:
  Lender(const Order& order, Placer& placer) : order_(order), rule_(order, placer.never_starts()) {}

  // What the framework may take on the server: its available room, and what it may borrow.
  Room RoomFor(FrameworkSlot slot, ServerSlot server);

  bool MayPass(FrameworkSlot slot, FrameworkSlot holder);
  bool EndsInTime(FrameworkSlot slot, FrameworkSlot holder);
  // What its holder will not need of a server.
  const Room& SpareOn(ServerSlot server);

  QueueSlot LimitInTheWay(FrameworkSlot slot) const { return LimitHoldInTheWay(rule_, slot); }

  // Must hear of each grant.
  void NoteGrant(std::span<const Assignment> grant);

 private:
  HoldForecast& ForecastOf(FrameworkSlot holder);

  const Order& order_;
  Displacement rule_;
  absl::node_hash_map<FrameworkSlot, HoldForecast> forecasts_;  // By job.
  absl::flat_hash_map<std::pair<FrameworkSlot, FrameworkSlot>, bool> passes_;
  absl::flat_hash_map<std::pair<FrameworkSlot, FrameworkSlot>, bool> in_time_;
};

// Room that was refused may be lent later, as time passes and jobs arrive. Returns those of the
// held servers that a review should offer again: all, or where that is too much work, the next few.
std::vector<ServerSlot> ServersToOfferAgain(const Cluster& cluster, std::vector<ServerSlot> held,
                                            std::size_t& cursor);

// Lends the held room on these servers: first to those who may pass, and then to the shortest.
// Returns whether it granted anything.
bool Backfill(Draft& draft, Placer& placer, std::vector<ServerSlot> servers);

}  // namespace fairfill
