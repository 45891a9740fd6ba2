#pragma once

// A job is a framework, or all the frameworks that share a gang. These say what it lacks and what
// it asks for next. rules/ says what it may have.

#include <vector>

#include "scheduler_core/cluster/cluster.h"

namespace fairfill {

struct TaskCount {
  FrameworkSlot framework;
  std::int64_t tasks;
};

// Tasks that are granted together or not at all, by framework.
using Request = absl::InlinedVector<TaskCount, 1>;

// The frameworks of its job, in order of name. The first stands for the job.
absl::InlinedVector<FrameworkSlot, 4> MembersOf(const Cluster& cluster, FrameworkSlot slot);
FrameworkSlot JobOf(const Cluster& cluster, FrameworkSlot slot);

// The earliest job_start of those in its job that have a task that stays, if any has.
std::optional<UnixMillis> StartOfJob(const Cluster& cluster, FrameworkSlot slot);

// Whether its job is a gang that runs fewer tasks than its minimum.
bool IsBelowMinimum(const Cluster& cluster, FrameworkSlot slot);
// The same once marked tasks have gone and handovers are granted.
bool SettlesBelowMinimum(const Cluster& cluster, FrameworkSlot slot);

// How many tasks a fill may give it, limits aside. A gang whose start is promised waits for that.
std::int64_t Wanted(const Cluster& cluster, FrameworkSlot slot);

// The least that it can be given: all that its gang lacks, or else one task.
Request NextRequest(const Cluster& cluster, FrameworkSlot slot);
// What must have room together for NextRequest to be granted: that, and for a gang below its
// minimum the tasks that it has kept.
Request LeastRequest(const Cluster& cluster, FrameworkSlot slot);

// Whether any member of its job has evict_whole.
bool EvictsWhole(const Cluster& cluster, FrameworkSlot slot);

// Whether every member of its job has may_preempt.
bool MayPreempt(const Cluster& cluster, FrameworkSlot slot);

// Whether it is a gang with tasks, of which every one is marked for eviction. It gets no more one
// by one, since they would be left below the minimum once the others have gone.
bool IsLeaving(const Cluster& cluster, FrameworkSlot slot);

std::int64_t TasksIn(const Request& request);
MilliTotal AmountIn(const Cluster& cluster, const Request& request, ResourceSlot resource);

// Its job's reservations, by framework and then server.
std::vector<Assignment> JobReservations(const Cluster& cluster, FrameworkSlot slot,
                                        ReservationKind kind);

// The room that is held back for its job, in no order.
std::vector<Assignment> HeldRoom(const Cluster& cluster, FrameworkSlot slot);

// Whether `queue` is `ancestor` or lies below it.
bool IsWithin(const Cluster& cluster, QueueSlot queue, QueueSlot ancestor);

}  // namespace fairfill
