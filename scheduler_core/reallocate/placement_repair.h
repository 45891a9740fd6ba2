#pragma once

#include <vector>

#include "absl/container/flat_hash_set.h"
#include "scheduler_core/placement/placer.h"
#include "scheduler_core/reallocate/trial.h"

namespace fairfill {

// Gets tasks off servers where they should not be, and gives each a new place if there is one.
// Protected tasks stay, and so does one that its gang cannot spare unless it has a new place.
class PlacementRepair {
 public:
  PlacementRepair(Trial& trial, Placer& placer) : trial_(trial), placer_(placer) {}

  // A drain moves a task only if there is room for it elsewhere.
  void Drain(ServerSlot server);

  // Drains, and repairs broken constraints and over-full servers.
  void RepairAll();

  // In order of server and framework.
  std::vector<StuckTasks> Stuck() const;

 private:
  const Cluster& cluster() const { return trial_.cluster(); }
  ServerSlot NewPlace(TaskId id);
  std::optional<StuckReason> WhyStuck(TaskId id, EndReason reason);
  bool Remove(TaskId id, EndReason reason);
  bool RemoveWholeJob(TaskId id, EndReason reason);
  bool BreaksConstraint(FrameworkSlot slot, ServerSlot server) const;
  void RepairConstraints(ServerSlot server);
  void RepairOverfull(ServerSlot server);

  Trial& trial_;
  Placer& placer_;
  absl::btree_map<TaskId, StuckReason> stuck_;
  absl::flat_hash_set<ShapeSlot> without_room_;
  absl::flat_hash_map<FrameworkSlot, StuckReason> stuck_jobs_;  // Of those that go only whole.
};

}  // namespace fairfill
