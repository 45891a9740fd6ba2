#pragma once

// Keeps small tasks from taking every gap, by reserving the room of a starved job's next grant.
//
// Each review plans the reservations anew, in the order's line: each goes where its job is forecast
// to start soonest. The first may be of any size. The others together are few, since idle room is
// paid for by everyone.

#include <vector>

#include "absl/container/flat_hash_map.h"
#include "scheduler_core/draft/draft.h"
#include "scheduler_core/placement/placer.h"

namespace fairfill {

// Where reviews have got to in the line. One whose budget ran out leaves the rest to the next, or a
// few hopeless jobs would keep all behind them from a reservation.
struct Cursor {
  // The jobs that have had their turn, by arrival, and whether they were given room.
  absl::flat_hash_map<std::uint64_t, bool> turns;
  // The expected starts of those that were forecast since the cluster last had these counts of
  // ended tasks, marks, and changes to servers and windows.
  absl::flat_hash_map<FrameworkSlot, UnixMillis> fresh_until;
  std::array<std::uint64_t, 4> openings = {};
  std::size_t offered = 0;  // How many of the held servers backfill has been offered again.
};

class HoldBack {
 public:
  explicit HoldBack(absl::Duration after) : after_(after) {}

  // Grants the tasks whose room, held on these servers, has become free.
  static void StartReady(Draft& draft, Placer& placer, const std::vector<ServerSlot>& servers);

  // Makes, moves and drops reservations. With `may_start` it also starts those that are ready, and
  // starved jobs that fit and come before the first to need a reservation.
  void Review(Draft& draft, Placer& placer, bool may_start);

  // The held servers whose turn it is to be offered again. It must follow a review.
  std::vector<ServerSlot> NextToOffer(const Cluster& cluster, std::vector<ServerSlot> held);

 private:
  absl::Duration after_;
  Cursor cursor_;
};

// Every server on which room is held back.
std::vector<ServerSlot> HeldServers(const Cluster& cluster);

}  // namespace fairfill
