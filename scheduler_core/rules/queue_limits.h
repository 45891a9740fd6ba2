#pragma once

// The limit and max_tasks of a framework's queue, and of each queue above it.

#include <optional>

#include "scheduler_core/cluster/job.h"

namespace fairfill {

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
                                         Counting counting = Counting::kOwned);

// The lowest limit that the job could not start under even if its queues held nothing.
std::optional<PassedLimit> LimitThatExcludes(const Cluster& cluster, FrameworkSlot slot);

// Whether the queue's own limits leave room for `request` beside `other`.
bool FitUnderLimitTogether(const Cluster& cluster, QueueSlot queue, const Request& request,
                           const Request& other);

// What is left of each of the queue's own limits, by resource or kTaskCount.
using LimitsLeft = absl::InlinedVector<std::pair<ResourceSlot, MilliTotal>, 4>;
LimitsLeft LeftOfLimits(const Cluster& cluster, QueueSlot queue);

// What the request counts against a limit on the resource.
MilliTotal ChargeOf(const Cluster& cluster, const Request& request, ResourceSlot resource);

// Whether to keep these marked tasks would pass a limit under which a promised task waits to start.
bool TakesPromisedPlace(const Cluster& cluster, const Request& request);

struct QueueLimitsRule {
  static constexpr const char* kBreach = "past the limit of a queue";
  static std::int64_t TasksLeft(const Cluster& cluster, FrameworkSlot slot, Counting counting);
};

}  // namespace fairfill
