#include "scheduler_core/cluster/server_room.h"

namespace fairfill {

Room ServerRoom::After(bool holds_too) const {
  Room room = unused_;
  room += leaving_;
  for (const ReservedTasks& reserved : reservations_) {
    if (holds_too || reserved.kind == ReservationKind::kHandover)
      room.Take(reserved.demand, reserved);
  }
  return room;
}

Room ServerRoom::AfterHandovers() const { return After(/*holds_too=*/false); }

Room ServerRoom::IgnoringHolds() const {
  Room room = AfterHandovers();
  room.LimitTo(unused_);
  return room;
}

const ReservedTasks* ServerRoom::FindReservation(FrameworkSlot framework,
                                                 ReservationKind kind) const {
  for (const ReservedTasks& reserved : reservations_) {
    if (reserved.framework == framework && reserved.kind == kind) return &reserved;
  }
  return nullptr;
}

FrameworkSlot ServerRoom::holder() const {
  for (const ReservedTasks& reserved : reservations_) {
    if (reserved.kind == ReservationKind::kHoldBack) return reserved.framework;
  }
  return kNoSlot;
}

void ServerRoom::SetCapacity(const Room& capacity) {
  capacity_ = capacity;
  unused_ = capacity;
  leaving_ = capacity.Emptied();
  available_.Widen(capacity.amounts().size());
}

void ServerRoom::Widen(std::size_t resources) {
  for (Room* room : {&available_, &unused_, &capacity_, &leaving_}) room->Widen(resources);
}

void ServerRoom::SetReservation(ReservedTasks reserved) {
  std::erase_if(reservations_, [&](const ReservedTasks& old) {
    return old.framework == reserved.framework && old.kind == reserved.kind;
  });
  if (reserved.tasks > 0) reservations_.push_back(std::move(reserved));
}

bool ServerRoom::UpdateAvailable(bool active, Totals& totals) {
  if (!active) return available_.AssignFree(capacity_.Emptied(), unused_, totals);
  if (reservations_.empty()) return available_.AssignFree(unused_, unused_, totals);
  // Reservations claim the room of marked tasks first, and free room only for the rest.
  Room room = After(/*holds_too=*/true);
  room.LimitTo(unused_);
  return available_.AssignFree(room, unused_, totals);
}

}  // namespace fairfill
