#pragma once

#include <vector>

#include "fairfill/model.h"
#include "scheduler_core/cluster/room.h"

namespace fairfill {

struct ReservedTasks : Assignment {
  ReservationKind kind = ReservationKind::kHandover;
  Demand demand = {};
};

// Which room a grant takes.
enum class RoomSource : std::uint8_t {
  kAvailable,
  kIgnoringHolds,  // Also what is held back for another job, as backfill and a reallocation may.
  kPromised,       // Its own promise, which was checked when it was made.
};

// A server's room in each sense that a decision needs: what it has, what its tasks leave, what
// evictions will free, and what is reserved.
class ServerRoom {
 public:
  // What a new task may take: unused and not reserved. Never below zero, and all zero on a server
  // that is not active.
  const Room& available() const { return available_; }
  const Room& capacity() const { return capacity_; }
  // Capacity less use. Below zero where the server is over-full.
  const Room& unused() const { return unused_; }
  Milli used(ResourceSlot resource) const { return capacity_[resource] - unused_[resource]; }

  // What is left once marked tasks have gone and handovers are granted. May be below zero.
  Room AfterHandovers() const;
  // What would be available were no room held back.
  Room IgnoringHolds() const;
  Room From(RoomSource source) const {
    if (source == RoomSource::kAvailable) return available_;
    return source == RoomSource::kPromised || reservations_.empty() ? unused_ : IgnoringHolds();
  }

  const std::vector<ReservedTasks>& reservations() const { return reservations_; }
  const ReservedTasks* FindReservation(FrameworkSlot framework, ReservationKind kind) const;
  // A framework that room is held back for, or kNoSlot. All such belong to one job.
  FrameworkSlot holder() const;

  // Begins anew without tasks, and keeps the reservations.
  void SetCapacity(const Room& capacity);
  void Widen(std::size_t resources);
  // `change` is 1 or -1.
  void CountTask(const Demand& demand, const Units& units, int change) {
    unused_.Take(demand, units, change);
  }
  void CountMarked(const Demand& demand, const Units& units, int change) {
    leaving_.Take(demand, units, -change);
  }
  void SetReservation(ReservedTasks reserved);  // Zero tasks end it.

  // Must follow each change. Keeps `totals` in step, and returns whether any amount rose.
  bool UpdateAvailable(bool active, Totals& totals);

 private:
  Room After(bool holds_too) const;

  Room available_;
  Room unused_;
  std::vector<ReservedTasks> reservations_;
  Room capacity_;
  Room leaving_;  // What the marked tasks use.
};

}  // namespace fairfill
