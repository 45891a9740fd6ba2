#include "scheduler_core/cluster/replay.h"

#include "base/errors.h"
#include "scheduler_core/model/limits.h"
#include "scheduler_core/model/validate.h"

namespace fairfill {
namespace {

absl::Status Require(bool condition, const char* fault) {
  return condition ? absl::OkStatus() : absl::DataLossError(fault);
}

// A server may be over-full, but never beyond the greatest capacity that it could have had.
bool StaysInRange(const Amounts& taken, const Demand& demand, std::int64_t tasks) {
  return std::all_of(demand.begin(), demand.end(), [&](const Need& need) {
    return taken[need.resource] + MilliTotal{need.amount} * tasks <= limits::kQuantity;
  });
}

class Replayer {
 public:
  Replayer(Cluster& cluster, absl::Time time) : cluster_(cluster), now_(absl::ToUnixMillis(time)) {}

  absl::Status operator()(const ServerPut& put) {
    const Server& server = *put.server;
    FAIRFILL_RETURN_IF_ERROR(Require(
        Validate(server).ok() && server.state && Acceptable(server.capacity), "an invalid server"));
    cluster_.PutServer(put.server);
    return absl::OkStatus();
  }

  absl::Status operator()(const FrameworkPut& put) {
    const Framework& framework = *put.framework;
    const FrameworkSlot slot = cluster_.frameworks().Find(framework.name);
    const bool demand_may_be_so = slot == kNoSlot || IsIdle(cluster_.framework(slot)) ||
                                  cluster_.framework(slot).spec->demand == framework.demand;
    FAIRFILL_RETURN_IF_ERROR(
        Require(Validate(framework).ok() && Acceptable(framework.demand) && demand_may_be_so,
                "an invalid framework"));
    cluster_.PutFramework(put.framework, now_);
    return absl::OkStatus();
  }

  absl::Status operator()(const ServerRemoved& removed) {
    const ServerSlot slot = cluster_.servers().Find(removed.name);
    FAIRFILL_RETURN_IF_ERROR(Require(slot != kNoSlot && IsIdle(cluster_.server(slot)),
                                     "the removal of a server that is absent or in use"));
    cluster_.RemoveServer(slot);
    return absl::OkStatus();
  }

  absl::Status operator()(const FrameworkRemoved& removed) {
    const FrameworkSlot slot = cluster_.frameworks().Find(removed.name);
    FAIRFILL_RETURN_IF_ERROR(Require(slot != kNoSlot && IsIdle(cluster_.framework(slot)),
                                     "the removal of a framework that is absent or in use"));
    cluster_.RemoveFramework(slot);
    return absl::OkStatus();
  }

  absl::Status operator()(const TaskGranted& grant) {
    const FrameworkSlot framework = cluster_.frameworks().Find(grant.framework);
    const ServerSlot server = cluster_.servers().Find(grant.server);
    FAIRFILL_RETURN_IF_ERROR(
        Require(framework != kNoSlot && server != kNoSlot, "a grant that names nothing"));
    return ReplayGrant(grant.id, {framework, server, now_}, cluster_);
  }

  absl::Status operator()(const TaskEnded& end) {
    FAIRFILL_RETURN_IF_ERROR(Require(cluster_.tasks().contains(end.id), "the end of no task"));
    cluster_.RemoveTask(end.id, now_);
    return absl::OkStatus();
  }

  absl::Status operator()(const TaskMarked& mark) {
    FAIRFILL_RETURN_IF_ERROR(
        Require(cluster_.tasks().contains(mark.task->id), "a mark on no task"));
    cluster_.SetMark(mark.task->id, mark.task->eviction);
    return absl::OkStatus();
  }

  absl::Status operator()(const ReservationPut& put) {
    const Reservation& reservation = put.reservation;
    const FrameworkSlot framework = cluster_.frameworks().Find(reservation.framework);
    const ServerSlot server = cluster_.servers().Find(reservation.server);
    FAIRFILL_RETURN_IF_ERROR(
        Require(framework != kNoSlot && server != kNoSlot, "a reservation that names nothing"));
    Amounts others(cluster_.total_capacity().size());
    for (const ReservedTasks& other : cluster_.server(server).reservations) {
      if (other.kind != reservation.kind || other.framework == framework) continue;
      AddTasks(others, cluster_.ShapeOf(other.framework).demand, other.tasks);
    }
    FAIRFILL_RETURN_IF_ERROR(
        Require(reservation.tasks >= 0 && reservation.tasks <= limits::kTasks &&
                    StaysInRange(others, cluster_.ShapeOf(framework).demand, reservation.tasks),
                "an impossible reservation"));
    cluster_.SetReservation(framework, server, reservation.kind, reservation.tasks);
    return absl::OkStatus();
  }

  absl::Status operator()(const LeaseChanged& lease) {
    const FrameworkSlot slot = cluster_.frameworks().Find(lease.framework);
    FAIRFILL_RETURN_IF_ERROR(Require(slot != kNoSlot, "the lease of no framework"));
    cluster_.SetLeaseExpired(slot, lease.expired, now_);
    return absl::OkStatus();
  }

  absl::Status operator()(const auto& /*change*/) { return Require(false, "an unknown change"); }

 private:
  template <typename Entry>
  static bool IsIdle(const Entry& entry) {
    return entry.tasks.empty() && entry.reservations.empty();
  }

  // Midway through one Apply, the old and the new resources exist side by side.
  bool Acceptable(const Resources& amounts) const {
    return cluster_.resources().size() <= 2 * limits::kResources &&
           std::none_of(amounts.begin(), amounts.end(),
                        [](const auto& entry) { return entry.second == 0; });
  }

  Cluster& cluster_;
  UnixMillis now_;
};

}  // namespace

absl::Status ReplayGrant(TaskId id, const TaskEntry& task, Cluster& cluster) {
  FAIRFILL_RETURN_IF_ERROR(
      Require(id >= cluster.next_task_id() && id < limits::kTaskId, "a task id out of order"));
  FAIRFILL_RETURN_IF_ERROR(Require(
      StaysInRange(cluster.server(task.server).used, cluster.ShapeOf(task.framework).demand, 1),
      "an impossible grant"));
  cluster.AddTask(id, task);
  return absl::OkStatus();
}

absl::Status Replay(const Change& change, absl::Time time, Cluster& cluster) {
  return std::visit(Replayer(cluster, time), change);
}

}  // namespace fairfill
