#pragma once

// What a job may be given. A job is a framework, or all the frameworks that share a gang. Filling,
// reservations, preemption and Explain all ask here, so they agree on gangs and on queues' limits.

#include <optional>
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

// Whether its job is a gang that runs fewer tasks than its minimum.
bool IsBelowMinimum(const Cluster& cluster, FrameworkSlot slot);
// The same once marked tasks have gone and handovers are granted.
bool SettlesBelowMinimum(const Cluster& cluster, FrameworkSlot slot);
// Whether it has no task, or its job is below its minimum.
bool IsStarting(const Cluster& cluster, FrameworkSlot slot);

// How many tasks a fill may give it, limits aside. A gang whose start is promised waits for that.
std::int64_t Wanted(const Cluster& cluster, FrameworkSlot slot);

// The least that it can be given: all that its gang lacks, or else one task.
Request NextRequest(const Cluster& cluster, FrameworkSlot slot);
std::int64_t TasksIn(const Request& request);
MilliTotal AmountIn(const Cluster& cluster, const Request& request, ResourceSlot resource);

// Its job's reservations, by framework and then server.
std::vector<Assignment> JobReservations(const Cluster& cluster, FrameworkSlot slot,
                                        ReservationKind kind);

// Which of a queue's tasks count against its limit.
enum class Counting : std::uint8_t {
  kRunning,  // For a promised task to start.
  kHeld,     // For a new task to start: promised ones too.
  kSettled,  // For a new promise: those, less the ones that are marked for eviction.
};

// A queue's max_tasks is a limit like the others, on a resource of which every task takes one.
inline constexpr ResourceSlot kTaskCount = kNoSlot;

struct PassedLimit {
  QueueSlot queue;
  ResourceSlot resource;  // It may be kTaskCount.
};

// What one of the framework's tasks counts against a limit on the resource.
Milli ChargeOf(const Cluster& cluster, FrameworkSlot slot, ResourceSlot resource);

// The lowest limit in the tree that the request would pass. Its frameworks share a queue.
std::optional<PassedLimit> LimitPassedBy(const Cluster& cluster, const Request& request,
                                         Counting counting = Counting::kHeld);

// How many more of its tasks the limits allow. Below zero if so many would have to end.
std::int64_t AllowedByLimits(const Cluster& cluster, FrameworkSlot slot,
                             Counting counting = Counting::kHeld);

// Whether `queue` is `ancestor` or lies below it.
bool IsWithin(const Cluster& cluster, QueueSlot queue, QueueSlot ancestor);

}  // namespace fairfill
