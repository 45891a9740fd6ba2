#include "scheduler_core/cluster/job.h"

namespace fairfill {
namespace {

MilliTotal Counted(const Usage& usage, ResourceSlot resource, Counting counting) {
  if (resource == kTaskCount) {
    if (counting == Counting::kRunning) return usage.running_tasks;
    return usage.held_tasks - (counting == Counting::kSettled ? usage.leaving_tasks : 0);
  }
  if (counting == Counting::kRunning) return usage.running[resource];
  return counting == Counting::kHeld ? usage.held(resource) : usage.settled(resource);
}

// Visits each limit on a queue's frameworks, the lowest in the tree first, with what is left of it.
template <typename Visit>
void ForEachLimit(const Cluster& cluster, QueueSlot slot, Counting counting, const Visit& visit) {
  for (; slot != kRootQueue; slot = cluster.queue(slot).parent) {
    const QueueEntry& queue = cluster.queue(slot);
    for (const auto& [resource, most] : queue.limit)
      visit(PassedLimit{slot, resource}, most - Counted(queue.usage, resource, counting));
    if (queue.max_tasks) {
      visit(PassedLimit{slot, kTaskCount},
            *queue.max_tasks - Counted(queue.usage, kTaskCount, counting));
    }
  }
}

template <typename Predicate>
bool AnyMember(const Cluster& cluster, FrameworkSlot slot, const Predicate& holds) {
  const FrameworkEntry& framework = cluster.framework(slot);
  if (framework.gang == kNoSlot) return holds(framework);
  const std::vector<FrameworkSlot>& members = cluster.gangs()[framework.gang].members;
  return std::any_of(members.begin(), members.end(),
                     [&](FrameworkSlot member) { return holds(cluster.framework(member)); });
}

}  // namespace

absl::InlinedVector<FrameworkSlot, 4> MembersOf(const Cluster& cluster, FrameworkSlot slot) {
  const std::uint32_t gang = cluster.framework(slot).gang;
  if (gang == kNoSlot) return {slot};
  const std::vector<FrameworkSlot>& members = cluster.gangs()[gang].members;
  return {members.begin(), members.end()};
}

FrameworkSlot JobOf(const Cluster& cluster, FrameworkSlot slot) {
  const std::uint32_t gang = cluster.framework(slot).gang;
  return gang == kNoSlot ? slot : cluster.gangs()[gang].members[0];
}

bool IsBelowMinimum(const Cluster& cluster, FrameworkSlot slot) {
  return AnyMember(cluster, slot,
                   [](const FrameworkEntry& member) { return member.missing() > 0; });
}

bool SettlesBelowMinimum(const Cluster& cluster, FrameworkSlot slot) {
  return AnyMember(cluster, slot, [](const FrameworkEntry& member) {
    return member.settled() < member.gang_minimum();
  });
}

bool IsStarting(const Cluster& cluster, FrameworkSlot slot) {
  return cluster.framework(slot).held() == 0 || IsBelowMinimum(cluster, slot);
}

std::int64_t Wanted(const Cluster& cluster, FrameworkSlot slot) {
  const FrameworkEntry& framework = cluster.framework(slot);
  if (framework.lease_expired || framework.held() >= framework.max_tasks) return 0;
  const auto stops_the_gang = [](const FrameworkEntry& member) {
    return member.promised > 0 || (member.lease_expired && member.missing() > 0);
  };
  // Until a gang is whole, only the members that it lacks may ask.
  if (framework.in_gang() && IsBelowMinimum(cluster, slot) &&
      (framework.missing() == 0 || AnyMember(cluster, slot, stops_the_gang))) {
    return 0;
  }
  return framework.max_tasks - framework.held();
}

Request NextRequest(const Cluster& cluster, FrameworkSlot slot) {
  if (!IsBelowMinimum(cluster, slot)) return {{slot, 1}};
  Request request;
  for (const FrameworkSlot member : MembersOf(cluster, slot)) {
    if (const std::int64_t missing = cluster.framework(member).missing(); missing > 0)
      request.push_back({member, missing});
  }
  return request;
}

std::int64_t TasksIn(const Request& request) {
  std::int64_t tasks = 0;
  for (const TaskCount& part : request) tasks += part.tasks;
  return tasks;
}

Milli ChargeOf(const Cluster& cluster, FrameworkSlot slot, ResourceSlot resource) {
  return resource == kTaskCount ? 1 : AmountOf(cluster.DemandOf(slot), resource);
}

MilliTotal AmountIn(const Cluster& cluster, const Request& request, ResourceSlot resource) {
  MilliTotal amount = 0;
  for (const TaskCount& part : request)
    amount += MilliTotal{ChargeOf(cluster, part.framework, resource)} * part.tasks;
  return amount;
}

std::vector<Assignment> JobReservations(const Cluster& cluster, FrameworkSlot slot,
                                        ReservationKind kind) {
  std::vector<Assignment> reserved;
  for (const FrameworkSlot member : MembersOf(cluster, slot)) {
    for (Assignment& each : cluster.ReservationsOf(member, kind))
      reserved.push_back(std::move(each));
  }
  return reserved;
}

std::optional<PassedLimit> LimitPassedBy(const Cluster& cluster, const Request& request,
                                         Counting counting) {
  std::optional<PassedLimit> passed;
  ForEachLimit(cluster, cluster.framework(request[0].framework).queue, counting,
               [&](PassedLimit limit, MilliTotal left) {
                 const MilliTotal more = AmountIn(cluster, request, limit.resource);
                 if (!passed && more > 0 && more > left) passed = limit;
               });
  return passed;
}

std::int64_t AllowedByLimits(const Cluster& cluster, FrameworkSlot slot, Counting counting) {
  MilliTotal allowed = kUnlimited;
  ForEachLimit(cluster, cluster.framework(slot).queue, counting,
               [&](PassedLimit limit, MilliTotal left) {
                 const Milli each = ChargeOf(cluster, slot, limit.resource);
                 if (each > 0)
                   allowed = std::min(allowed, (left < 0 ? left - each + 1 : left) / each);
               });
  return static_cast<std::int64_t>(std::max<MilliTotal>(allowed, -kUnlimited / 2));
}

bool IsWithin(const Cluster& cluster, QueueSlot queue, QueueSlot ancestor) {
  while (cluster.queue(queue).depth > cluster.queue(ancestor).depth)
    queue = cluster.queue(queue).parent;
  return queue == ancestor;
}

}  // namespace fairfill
