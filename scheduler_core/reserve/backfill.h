#pragma once

// Room that is held back need not lie idle. It is lent to work that should end before the holder's
// expected start, and to whoever the order lets pass the holder. What the holder will not need
// even then is open to all. This is EASY backfilling, for unequal servers.

#include "absl/container/node_hash_map.h"
#include "scheduler_core/draft/draft.h"
#include "scheduler_core/order/displacement.h"
#include "scheduler_core/placement/placer.h"
#include "scheduler_core/reserve/forecast.h"

namespace fairfill {

// With more frameworks waiting than this, reviews and backfill limit their work, as Slurm's do.
inline constexpr std::size_t kLongBacklog = 1000;

// Who may have which held room. It keeps each hold's forecast, so make one for each use.
class Lender {
 public:
  Lender(const Order& order, Placer& placer) : order_(order), rule_(order, placer.never_starts()) {}

  // What the framework may take on the server: its available room, and what it may borrow.
  Room RoomFor(FrameworkSlot slot, ServerSlot server);

  bool MayPass(FrameworkSlot slot, FrameworkSlot holder);

  // Must hear of each grant.
  void NoteGrant(const Assignment& tasks);

 private:
  HoldForecast& ForecastOf(FrameworkSlot holder);
  bool EndsInTime(FrameworkSlot slot, FrameworkSlot holder);

  const Order& order_;
  Displacement rule_;
  absl::node_hash_map<FrameworkSlot, HoldForecast> forecasts_;  // By job.
  absl::flat_hash_map<std::pair<FrameworkSlot, FrameworkSlot>, bool> passes_;
};

// Room that was refused may be lent later, as time passes and jobs arrive. Returns those of the
// held servers that a review should offer again: all, or where that is too much work, a sample.
std::vector<ServerSlot> ServersToOfferAgain(const Cluster& cluster, std::vector<ServerSlot> held,
                                            UnixMillis now);

// Lends the held room on these servers: first to those who may pass, and then to the shortest.
// Returns whether it granted anything.
bool Backfill(Draft& draft, Placer& placer, std::vector<ServerSlot> servers);

}  // namespace fairfill
