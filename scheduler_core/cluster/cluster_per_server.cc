// Cluster: max_per_server. A framework that has it gets a count for each server, and a mask of its
// own without the servers where that count has reached the cap.

#include "scheduler_core/cluster/cluster.h"

namespace fairfill {

std::int64_t Cluster::LeftUnderCap(FrameworkSlot framework, ServerSlot slot,
                                   Counting counting) const {
  if (ShapeOf(framework).mask == ShapeOf(framework).rule_mask) return kUnlimited;
  const FrameworkEntry& entry = frameworks_[framework];
  const std::int64_t cap = entry.spec->max_per_server.value_or(kUnlimited);
  const auto held = entry.per_server.find(slot);
  if (counting == Counting::kNone || held == entry.per_server.end()) return cap;
  std::int64_t count = held->second;
  if (counting == Counting::kRunning)
    count -= ReservedFor(framework, slot, ReservationKind::kHandover).tasks;
  if (counting == Counting::kSettled && !entry.marked.empty()) {
    count -= std::ranges::count_if(servers_[slot].marked,
                                   [&](TaskId id) { return entry.marked.contains(id); });
  }
  return cap - count;
}

// For a framework that has just been given its shape.
void Cluster::ApplyCap(FrameworkSlot slot) {
  FrameworkEntry& entry = frameworks_[slot];
  entry.per_server.clear();
  if (!entry.spec->max_per_server) return;
  shapes_.GiveOwnMask(entry.shape);
  for (const TaskId id : entry.tasks) CountOnServer(slot, tasks_.at(id).server, 1);
  for (const auto& [place, tasks] : entry.reservations) {
    if (place.second == ReservationKind::kHandover) CountOnServer(slot, place.first, tasks);
  }
}

void Cluster::CountOnServer(FrameworkSlot framework, ServerSlot slot, std::int64_t change) {
  const ShapeEntry& shape = ShapeOf(framework);
  if (shape.mask == shape.rule_mask) return;
  auto& per_server = frameworks_[framework].per_server;
  if (change != 0 && (per_server[slot] += change) == 0) per_server.erase(slot);
  shapes_.SetOpen(shape, slot, LeftUnderCap(framework, slot, Counting::kOwned) > 0);
  if (change < 0) NoteGain(slot);
}

}  // namespace fairfill
