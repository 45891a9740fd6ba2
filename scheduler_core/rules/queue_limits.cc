#include "scheduler_core/rules/queue_limits.h"

namespace fairfill {
namespace {

MilliTotal Counted(const Usage& usage, ResourceSlot resource, Counting counting) {
  if (counting == Counting::kNone) return 0;
  if (resource == kTaskCount) {
    if (counting == Counting::kRunning) return usage.running_tasks;
    return usage.owned_tasks - (counting == Counting::kSettled ? usage.leaving_tasks : 0);
  }
  if (counting == Counting::kRunning) return usage.running[resource];
  return counting == Counting::kOwned ? usage.owned(resource) : usage.settled(resource);
}

template <typename Visit>
void ForEachOwnLimit(const Cluster& cluster, QueueSlot slot, Counting counting,
                     const Visit& visit) {
  const QueueEntry& queue = cluster.queue(slot);
  for (const auto& [resource, most] : queue.limit)
    visit(PassedLimit{slot, resource}, most - Counted(queue.usage, resource, counting));
  if (queue.max_tasks) {
    visit(PassedLimit{slot, kTaskCount},
          *queue.max_tasks - Counted(queue.usage, kTaskCount, counting));
  }
}

// Visits each limit on a queue's frameworks, the lowest in the tree first, with what is left of it.
template <typename Visit>
void ForEachLimit(const Cluster& cluster, QueueSlot slot, Counting counting, const Visit& visit) {
  for (; slot != kRootQueue; slot = cluster.queue(slot).parent)
    ForEachOwnLimit(cluster, slot, counting, visit);
}

bool Passes(const Cluster& cluster, const Request& request, PassedLimit limit, MilliTotal left) {
  const MilliTotal more = ChargeOf(cluster, request, limit.resource);
  return more > 0 && more > left;
}

}  // namespace

Milli ChargeOf(const Cluster& cluster, FrameworkSlot slot, ResourceSlot resource) {
  return resource == kTaskCount ? 1 : AmountOf(cluster.DemandOf(slot), resource);
}

MilliTotal ChargeOf(const Cluster& cluster, const Request& request, ResourceSlot resource) {
  return resource == kTaskCount ? TasksIn(request) : AmountIn(cluster, request, resource);
}

LimitsLeft LeftOfLimits(const Cluster& cluster, QueueSlot queue) {
  LimitsLeft limits;
  ForEachOwnLimit(cluster, queue, Counting::kOwned, [&](PassedLimit limit, MilliTotal left) {
    limits.emplace_back(limit.resource, left);
  });
  return limits;
}

bool FitUnderLimitTogether(const Cluster& cluster, QueueSlot queue, const Request& request,
                           const Request& other) {
  bool fit = true;
  ForEachOwnLimit(cluster, queue, Counting::kOwned, [&](PassedLimit limit, MilliTotal left) {
    fit &= !Passes(cluster, request, limit, left - ChargeOf(cluster, other, limit.resource));
  });
  return fit;
}

std::optional<PassedLimit> LimitPassedBy(const Cluster& cluster, const Request& request,
                                         Counting counting) {
  std::optional<PassedLimit> passed;
  ForEachLimit(cluster, cluster.framework(request[0].framework).queue, counting,
               [&](PassedLimit limit, MilliTotal left) {
                 if (!passed && Passes(cluster, request, limit, left)) passed = limit;
               });
  return passed;
}

std::optional<PassedLimit> LimitThatExcludes(const Cluster& cluster, FrameworkSlot slot) {
  return LimitPassedBy(cluster, LeastRequest(cluster, slot), Counting::kNone);
}

bool TakesPromisedPlace(const Cluster& cluster, const Request& request) {
  bool takes = false;
  ForEachLimit(cluster, cluster.framework(request[0].framework).queue, Counting::kSettled,
               [&](PassedLimit limit, MilliTotal left) {
                 const Usage& usage = cluster.queue(limit.queue).usage;
                 takes |= Counted(usage, limit.resource, Counting::kOwned) >
                              Counted(usage, limit.resource, Counting::kRunning) &&
                          Passes(cluster, request, limit, left);
               });
  return takes;
}

std::int64_t QueueLimitsRule::TasksLeft(const Cluster& cluster, FrameworkSlot slot,
                                        Counting counting) {
  MilliTotal allowed = kUnlimited;
  ForEachLimit(cluster, cluster.framework(slot).queue, counting,
               [&](PassedLimit limit, MilliTotal left) {
                 const Milli each = ChargeOf(cluster, slot, limit.resource);
                 if (each > 0)
                   allowed = std::min(allowed, (left < 0 ? left - each + 1 : left) / each);
               });
  return static_cast<std::int64_t>(std::max<MilliTotal>(allowed, -kUnlimited / 2));
}

}  // namespace fairfill
