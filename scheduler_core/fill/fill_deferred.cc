// Fill: queues whose frameworks have not been looked at yet.
//
// A refill of one gap serves one queue, however many jobs wait in the others. So where many wait,
// each queue is deferred: the walk takes it to want every kind of task, and its frameworks enter
// only when it is asked for an offer. The result is the same.

#include <bit>

#include "scheduler_core/fill/fill.h"

namespace fairfill {
namespace {

// To defer a queue costs about as much as to enter so many frameworks.
constexpr std::size_t kFrameworksPerDeferral = 2;

}  // namespace

bool Fill::DeferQueues() {
  if (cluster().queues().size() == 1) return false;
  const std::size_t affordable =
      WaitingInOpenShapes() / kFrameworksPerDeferral / cluster().queues().size();
  std::vector<ResourceSet> kinds;
  for (const OpenShape& open : open_) {
    const ResourceSet kind = cluster().shapes()[open.slot].resources;
    if (std::find(kinds.begin(), kinds.end(), kind) != kinds.end()) continue;
    if (kinds.size() == affordable) return false;
    kinds.push_back(kind);
    stand_ins_.push_back(open.slot);
  }
  if (kinds.empty()) return false;
  std::sort(open_.begin(), open_.end(),
            [](const OpenShape& a, const OpenShape& b) { return a.slot < b.slot; });
  queues_.reserve(cluster().queues().size());
  for (const auto& [name, queue] : cluster().queues().in_order()) {
    if (cluster().queue(queue).frameworks.empty()) continue;
    queues_[queue].is_deferred = true;
    for (const ShapeSlot shape : stand_ins_) walk_.Add(queue, shape);
  }
  live_ = deferred_ = queues_.size();
  return true;
}

// Once the room is gone, the walk would ask every queue in vain. Looking for that at ever longer
// intervals wastes no more queues than were needed.
void Fill::EnterDeferred(QueueSlot queue) {
  if (std::has_single_bit(++deferred_asked_)) {
    CloseShapesWithoutRoom();
    if (WaitingInOpenShapes() < kFrameworksPerDeferral * deferred_) return EnterAllDeferred();
  }
  EnterQueue(queue);
}

void Fill::CloseShapesWithoutRoom() {
  std::erase_if(open_, [&](const OpenShape& open) {
    const bool has_room =
        placer_.index().Find(cluster().shapes()[open.slot], ServerIndex::Goal::kFirst,
                             open.only_gained ? &gained_ : nullptr) != kNoSlot;
    if (!has_room) proofs_.Record(cluster(), open.slot, 1);
    return !has_room;
  });
}

void Fill::EnterQueue(QueueSlot queue) {
  std::vector<std::pair<const OpenShape*, FrameworkSlot>> entering;
  for (const FrameworkSlot slot : cluster().queue(queue).frameworks) {
    const ShapeSlot shape = cluster().framework(slot).shape;
    const auto open = std::partition_point(
        open_.begin(), open_.end(), [&](const OpenShape& each) { return each.slot < shape; });
    if (open != open_.end() && open->slot == shape && Competes(slot))
      entering.emplace_back(&*open, slot);
  }
  std::sort(entering.begin(), entering.end());
  const std::size_t first_contender = contenders_.size();
  const std::size_t first_member = members_.size();
  for (auto next = entering.begin(); next != entering.end();) {
    const OpenShape* shape = next->first;
    const std::size_t first = members_.size();
    for (; next != entering.end() && next->first == shape; ++next) members_.push_back(next->second);
    AddContenders(*shape, first);
  }
  Group(first_contender, first_member);
  StopDeferring(queue);
}

void Fill::EnterAllDeferred() {
  EnterOpenShapes(
      [&](FrameworkSlot slot) { return queues_.at(cluster().framework(slot).queue).is_deferred; });
  for (const auto& [queue, state] : queues_) {
    if (state.is_deferred) StopDeferring(queue);
  }
}

void Fill::StopDeferring(QueueSlot queue) {
  queues_.at(queue).is_deferred = false;
  for (const ShapeSlot shape : stand_ins_) walk_.Remove(queue, shape);
  --deferred_;
  --live_;
}

}  // namespace fairfill
