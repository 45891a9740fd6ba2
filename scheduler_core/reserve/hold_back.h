#pragma once

// Keeps small tasks from taking every gap, by reserving the room of a starved job's next grant.
//
// Each review plans the reservations anew, in the order's line: each goes where its job is forecast
// to start soonest. The first may be of any size. The others together are few, since idle room is
// paid for by everyone.

#include <vector>

#include "absl/container/flat_hash_set.h"
#include "scheduler_core/draft/draft.h"
#include "scheduler_core/placement/placer.h"

namespace fairfill {

// The jobs for which the last reviews found no room to hold before their forecasts ran out. The
// next pass over them, or a few such jobs would keep all behind them from a reservation.
struct Refusals {
  absl::flat_hash_set<FrameworkSlot> jobs;
  std::int64_t forecasts = 0;  // Made since the set was last emptied.
};

class HoldBack {
 public:
  explicit HoldBack(absl::Duration after) : after_(after) {}

  // Grants the tasks whose room, held on these servers, has become free.
  static void StartReady(Draft& draft, Placer& placer, const std::vector<ServerSlot>& servers);

  // Makes, moves and drops reservations. With `may_start` it also starts those that are ready, and
  // starved jobs that fit and come before the first to need a reservation.
  void Review(Draft& draft, Placer& placer, bool may_start);

 private:
  absl::Duration after_;
  Refusals refusals_;
};

// Every server on which room is held back.
std::vector<ServerSlot> HeldServers(const Cluster& cluster);

}  // namespace fairfill
