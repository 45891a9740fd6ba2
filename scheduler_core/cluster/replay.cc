// Replay checks integrity only: that a change suits the state, and that no sum can overflow. It
// applies none of today's rules or limits on requests, for a release may tighten those, and what an
// earlier one stored must still load.

#include "scheduler_core/cluster/replay.h"

#include "base/errors.h"
#include "scheduler_core/cluster/describe.h"
#include "scheduler_core/model/limits.h"
#include "scheduler_core/model/queue_path.h"

namespace fairfill {
namespace {

// What the core's arithmetic can hold. These may rise, and never fall.
constexpr Milli kLargestAmount = (Milli{1} << 51) * kMilliPerUnit;
constexpr Milli kLargestWeight = 1'000'000 * kMilliPerUnit;
constexpr std::int64_t kLargestCount = std::int64_t{1} << 53;
constexpr absl::Duration kLongestDuration = absl::Milliseconds(std::int64_t{1} << 53);
static_assert(limits::kQuantity <= kLargestAmount && limits::kWeight <= kLargestWeight);

absl::Status Require(bool condition, const char* fault) {
  return condition ? absl::OkStatus() : absl::DataLossError(fault);
}

template <typename Number>
bool InRange(Number value, std::type_identity_t<Number> least, std::type_identity_t<Number> most) {
  return value >= least && value <= most;
}

bool AreInRange(const Resources& amounts, Milli least) {
  return std::all_of(amounts.begin(), amounts.end(), [&](const auto& entry) {
    return InRange(entry.second, least, kLargestAmount);
  });
}

bool IsSound(const Server& server) {
  const auto has_units = [&](const std::string& name) {
    const auto capacity = server.capacity.find(name);
    return capacity == server.capacity.end() ||
           capacity->second <= limits::kDeviceUnits * kMilliPerUnit;
  };
  return server.state && AreInRange(server.capacity, 1) &&
         std::all_of(server.devices.begin(), server.devices.end(), has_units);
}

bool IsSound(const Framework& framework) {
  for (const absl::Duration duration :
       {framework.min_runtime, framework.grace_period, framework.lease, framework.expected_runtime,
        framework.max_runtime}) {
    if (!InRange(duration, absl::ZeroDuration(), kLongestDuration)) return false;
  }
  return !framework.demand.empty() && AreInRange(framework.demand, 1) &&
         InRange(framework.weight, 1, kLargestWeight) &&
         InRange(framework.max_tasks.value_or(0), 0, kLargestCount) &&
         InRange(framework.max_per_server.value_or(1), 1, kLargestCount) &&
         InRange(framework.min_tasks, 0, kLargestCount) &&
         Selector::ParseAnyLength(framework.selector).ok();
}

void AdvanceKeeper(Cluster& cluster, ServerSlot server, UnixMillis now) {
  if (const QueueSlot queue = cluster.QueueThatKeeps(server); queue != kNoSlot)
    cluster.AdvancePastUse(queue, now);
}

class Replayer {
 public:
  Replayer(Cluster& cluster, absl::Time time) : cluster_(cluster), now_(absl::ToUnixMillis(time)) {}

  absl::Status operator()(const QueuePut& put) {
    const Queue& queue = *put.queue;
    FAIRFILL_RETURN_IF_ERROR(Require(
        !queue.name.empty() && cluster_.queues().Find(ParentPath(queue.name)) != kNoSlot &&
            InRange(queue.weight, 1, kLargestWeight) && AreInRange(queue.guarantee, 1) &&
            AreInRange(queue.limit, 0) && InRange(queue.max_tasks.value_or(0), 0, kLargestCount) &&
            InRange(queue.max_jobs.value_or(0), 0, kLargestCount) &&
            InRange(queue.max_runtime, absl::ZeroDuration(), kLongestDuration),
        "an invalid queue"));
    cluster_.PutQueue(put.queue);
    return absl::OkStatus();
  }

  absl::Status operator()(const ServerPut& put) {
    FAIRFILL_RETURN_IF_ERROR(Require(IsSound(*put.server), "an invalid server"));
    cluster_.PutServer(put.server);
    return absl::OkStatus();
  }

  absl::Status operator()(const FrameworkPut& put) {
    const Framework& framework = *put.framework;
    const FrameworkSlot slot = cluster_.frameworks().Find(framework.name);
    const QueueSlot queue = cluster_.queues().Find(framework.queue);
    const bool demand_may_be_so = slot == kNoSlot || cluster_.framework(slot).idle() ||
                                  cluster_.framework(slot).spec->demand == framework.demand;
    FAIRFILL_RETURN_IF_ERROR(Require(IsSound(framework) && queue != kNoSlot && demand_may_be_so,
                                     "an invalid framework"));
    if (slot != kNoSlot && cluster_.framework(slot).queue != queue) {
      cluster_.AdvancePastUse(cluster_.framework(slot).queue, now_);
      cluster_.AdvancePastUse(queue, now_);
    }
    cluster_.LearnDemand(put.framework);
    cluster_.PutFramework(put.framework, now_);
    return absl::OkStatus();
  }

  absl::Status operator()(const QueueRemoved& removed) {
    const QueueSlot slot = cluster_.queues().Find(removed.name);
    FAIRFILL_RETURN_IF_ERROR(Require(slot != kNoSlot && slot != kRootQueue &&
                                         cluster_.queue(slot).children.empty() &&
                                         cluster_.queue(slot).frameworks.empty(),
                                     "the removal of a queue that is absent or in use"));
    cluster_.RemoveQueue(slot);
    return absl::OkStatus();
  }

  absl::Status operator()(const ServerRemoved& removed) {
    const ServerSlot slot = cluster_.servers().Find(removed.name);
    FAIRFILL_RETURN_IF_ERROR(Require(slot != kNoSlot && cluster_.server(slot).idle(),
                                     "the removal of a server that is absent or in use"));
    cluster_.RemoveServer(slot);
    return absl::OkStatus();
  }

  absl::Status operator()(const FrameworkRemoved& removed) {
    const FrameworkSlot slot = cluster_.frameworks().Find(removed.name);
    FAIRFILL_RETURN_IF_ERROR(Require(slot != kNoSlot && cluster_.framework(slot).idle(),
                                     "the removal of a framework that is absent or in use"));
    cluster_.RemoveFramework(slot);
    return absl::OkStatus();
  }

  absl::Status operator()(const TaskGranted& grant) {
    const FrameworkSlot framework = cluster_.frameworks().Find(grant.framework);
    const ServerSlot server = cluster_.servers().Find(grant.server);
    FAIRFILL_RETURN_IF_ERROR(
        Require(framework != kNoSlot && server != kNoSlot, "a grant that names nothing"));
    FAIRFILL_ASSIGN_OR_RETURN(const Units units, ReadUnits(grant.devices, framework));
    return ReplayGrant(grant.id, {framework, server, now_}, cluster_, units);
  }

  absl::Status operator()(const TaskUpdated& update) {
    const auto task = cluster_.tasks().find(update.task->id);
    FAIRFILL_RETURN_IF_ERROR(Require(task != cluster_.tasks().end(), "the units of no task"));
    FAIRFILL_ASSIGN_OR_RETURN(const Units units,
                              ReadUnits(update.task->devices, task->second.framework));
    cluster_.SetUnits(task->first, units);
    return absl::OkStatus();
  }

  absl::Status operator()(const TaskEnded& end) {
    const auto task = cluster_.tasks().find(end.id);
    FAIRFILL_RETURN_IF_ERROR(Require(task != cluster_.tasks().end(), "the end of no task"));
    cluster_.AdvancePastUse(cluster_.framework(task->second.framework).queue, now_);
    AdvanceKeeper(cluster_, task->second.server, now_);
    if (end.reason == EndReason::kReleased) cluster_.RecordRelease(end.id, end.completed, now_);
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
    Assignment reserved = {cluster_.frameworks().Find(reservation.framework),
                           cluster_.servers().Find(reservation.server), reservation.tasks};
    FAIRFILL_RETURN_IF_ERROR(Require(reserved.framework != kNoSlot && reserved.server != kNoSlot,
                                     "a reservation that names nothing"));
    for (const Devices& devices : reservation.devices) {
      FAIRFILL_ASSIGN_OR_RETURN(reserved.units.emplace_back(),
                                ReadUnits(devices, reserved.framework));
    }
    FAIRFILL_RETURN_IF_ERROR(
        Require(IsPossible(reserved, reservation.kind), "an impossible reservation"));
    cluster_.SetChargesIdleRoom(put.charges_idle_room);
    if (reservation.kind == ReservationKind::kHoldBack && put.charges_idle_room)
      cluster_.AdvancePastUse(cluster_.framework(reserved.framework).queue, now_);
    cluster_.SetReservation(reserved, reservation.kind);
    return absl::OkStatus();
  }

  absl::Status operator()(const LeaseChanged& lease) {
    const FrameworkSlot slot = cluster_.frameworks().Find(lease.framework);
    FAIRFILL_RETURN_IF_ERROR(Require(slot != kNoSlot, "the lease of no framework"));
    cluster_.SetLeaseExpired(slot, lease.expired, now_);
    return absl::OkStatus();
  }

  absl::Status operator()(const UsageHalfLifeSet& set) {
    const bool off = set.half_life == absl::InfiniteDuration();
    FAIRFILL_RETURN_IF_ERROR(
        Require(off || InRange(set.half_life, absl::Milliseconds(1), kLongestDuration),
                "an invalid half-life"));
    cluster_.SetUsageHalfLife(off ? 0 : absl::ToInt64Milliseconds(set.half_life), now_);
    return absl::OkStatus();
  }

  absl::Status operator()(const WindowPut& put) {
    const Window& window = *put.window;
    FAIRFILL_RETURN_IF_ERROR(Require(
        window.start_time < window.end_time &&
            InRange(window.start_time - absl::UnixEpoch(), -kLongestDuration, kLongestDuration) &&
            window.end_time - absl::UnixEpoch() <= kLongestDuration &&
            Selector::ParseAnyLength(window.selector).ok(),
        "an invalid window"));
    cluster_.PutWindow(put.window);
    return absl::OkStatus();
  }

  absl::Status operator()(const WindowRemoved& removed) {
    FAIRFILL_RETURN_IF_ERROR(
        Require(cluster_.calendar().Find(removed.name) != nullptr, "the removal of no window"));
    cluster_.RemoveWindow(removed.name);
    return absl::OkStatus();
  }

 private:
  absl::StatusOr<Units> ReadUnits(const Devices& devices, FrameworkSlot framework) const {
    std::optional<Units> units = ToUnits(cluster_, devices, cluster_.DemandOf(framework));
    if (!units) return absl::DataLossError("invalid units");
    return *std::move(units);
  }

  bool IsPossible(const Assignment& reserved, ReservationKind kind) const {
    if (!InRange(reserved.tasks, 0, std::numeric_limits<std::int32_t>::max()) ||
        (!reserved.units.empty() && std::ssize(reserved.units) != reserved.tasks)) {
      return false;
    }
    Totals sums(cluster_.total_capacity().size());
    AddTasks(sums, cluster_.DemandOf(reserved.framework), reserved.tasks);
    for (const ReservedTasks& other : cluster_.server(reserved.server).room.reservations()) {
      if (other.kind == kind && other.framework != reserved.framework)
        AddTasks(sums, other.demand, other.tasks);
    }
    return std::all_of(sums.begin(), sums.end(),
                       [](MilliTotal sum) { return sum <= kLargestAmount; });
  }

  Cluster& cluster_;
  UnixMillis now_;
};

}  // namespace

bool CanRecord(const Cluster& cluster, FrameworkSlot framework, ServerSlot server,
               std::int64_t tasks) {
  const Demand& demand = cluster.DemandOf(framework);
  return std::all_of(demand.begin(), demand.end(), [&](const Need& need) {
    return cluster.server(server).room.used(need.resource) + MilliTotal{need.amount} * tasks <=
           kLargestAmount;
  });
}

absl::Status ReplayGrant(TaskId id, const TaskEntry& task, Cluster& cluster, const Units& units) {
  FAIRFILL_RETURN_IF_ERROR(
      Require(id >= cluster.next_task_id() && id < kLargestCount, "a task id out of order"));
  FAIRFILL_RETURN_IF_ERROR(
      Require(CanRecord(cluster, task.framework, task.server, 1), "an impossible grant"));
  cluster.AdvancePastUse(cluster.framework(task.framework).queue, task.start);
  AdvanceKeeper(cluster, task.server, task.start);
  cluster.AddTask(id, task, units);
  return absl::OkStatus();
}

absl::Status ReplayDemandMix(DemandMix mix, Cluster& cluster) {
  constexpr std::int64_t kLargestMixWeight = std::int64_t{1} << 40;
  const auto are_sound = [](const DemandMix::Kinds& kinds) {
    return kinds.size() <= DemandMix::kMostKinds &&
           std::all_of(kinds.begin(), kinds.end(), [](const DemandMix::Kind& kind) {
             return IsSound(*kind.example) && InRange(kind.weight, 0, kLargestMixWeight);
           });
  };
  FAIRFILL_RETURN_IF_ERROR(
      Require(are_sound(mix.recent()) && are_sound(*mix.published()) &&
                  InRange(mix.progress().unpublished_weight, 0, kLargestCount) &&
                  InRange(mix.progress().asks, 0, kLargestCount),
              "an invalid mix of demands"));
  cluster.SetDemandMix(std::move(mix));
  return absl::OkStatus();
}

absl::Status Replay(const Change& change, absl::Time time, Cluster& cluster) {
  return std::visit(Replayer(cluster, time), change);
}

}  // namespace fairfill
