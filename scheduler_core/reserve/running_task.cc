#include "scheduler_core/reserve/running_task.h"

#include "scheduler_core/cluster/job.h"
#include "scheduler_core/model/limits.h"

namespace fairfill {

std::int64_t PastPerServerLimit(const Cluster& cluster, FrameworkSlot slot, ServerSlot server) {
  const auto limit = cluster.framework(slot).spec->max_per_server;
  if (!limit) return -limits::kTasks;
  std::int64_t tasks = cluster.ReservedFor(slot, server, ReservationKind::kHandover).tasks;
  for (const TaskId id : cluster.TasksOf(slot, server))
    tasks += cluster.marks().contains(id) ? 0 : 1;
  return tasks - *limit;
}

bool MayStayOn(const Cluster& cluster, FrameworkSlot slot, ServerSlot server) {
  const ShapeEntry& shape = cluster.ShapeOf(slot);
  return cluster.eligibility().Allows(shape.rule_mask, server) ||
         cluster.RuleOf(shape).Check(*cluster.server(server).spec,
                                     PlacementRule::TaskState::kRunning) == Obstacle::kNone;
}

std::optional<StuckReason> Protection(const Cluster& cluster, const TaskEntry& task,
                                      UnixMillis now) {
  const Framework& framework = *cluster.framework(task.framework).spec;
  if (!framework.preemptible) return StuckReason::kNotPreemptible;
  if (absl::Milliseconds(std::max<UnixMillis>(0, now - task.start)) < framework.min_runtime) {
    return StuckReason::kMinRuntime;
  }
  return std::nullopt;
}

bool MayBeReplaced(const Cluster& cluster, FrameworkSlot slot) {
  const FrameworkEntry& owner = cluster.framework(slot);
  return owner.settled() <= owner.max_tasks &&
         AllowedByLimits(cluster, slot, Counting::kSettled) >= 0;
}

}  // namespace fairfill
