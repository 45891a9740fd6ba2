#pragma once

#include <vector>

#include "absl/container/flat_hash_set.h"
#include "scheduler_core/fill/fill.h"
#include "scheduler_core/reallocate/trial.h"

namespace fairfill {

// Gets tasks off servers where they should not be, and gives each a new place if there is one.
// Protected tasks stay, and so does one that its gang cannot spare unless it has a new place.
class Mender {
 public:
  Mender(Trial& trial, PolicyState& state) : trial_(trial), state_(state) {}

  // A drain moves a task only if there is room for it elsewhere.
  void Drain(ServerSlot server);

  // Drains, and mends broken constraints and over-full servers.
  void MendAll();

  // In order of server and framework.
  std::vector<StuckTasks> Stuck() const;

 private:
  const Cluster& cluster() const { return trial_.cluster(); }
  std::vector<TaskId> NewestFirst(ServerSlot server) const;
  ServerSlot NewPlace(FrameworkSlot slot);
  std::optional<StuckReason> Hindrance(TaskId id, EndReason reason);
  bool Remove(TaskId id, EndReason reason);
  bool BreaksConstraint(FrameworkSlot slot, ServerSlot server) const;
  void MendConstraints(ServerSlot server);
  void MendOverfull(ServerSlot server);

  Trial& trial_;
  PolicyState& state_;
  absl::btree_map<TaskId, StuckReason> stuck_;
  absl::flat_hash_set<ShapeSlot> without_room_;
};

}  // namespace fairfill
