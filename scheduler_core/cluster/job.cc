#include "scheduler_core/cluster/job.h"

namespace fairfill {
namespace {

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

std::optional<UnixMillis> StartOfJob(const Cluster& cluster, FrameworkSlot slot) {
  std::optional<UnixMillis> start;
  for (const FrameworkSlot member : MembersOf(cluster, slot)) {
    const FrameworkEntry& framework = cluster.framework(member);
    if (framework.is_staying())
      start = std::min(framework.past.job_start, start.value_or(kUnlimited));
  }
  return start;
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

bool EvictsWhole(const Cluster& cluster, FrameworkSlot slot) {
  return AnyMember(cluster, slot, [](const FrameworkEntry& member) { return member.evict_whole; });
}

bool MayPreempt(const Cluster& cluster, FrameworkSlot slot) {
  return !AnyMember(cluster, slot,
                    [](const FrameworkEntry& member) { return !member.spec->may_preempt; });
}

bool IsLeaving(const Cluster& cluster, FrameworkSlot slot) {
  return !cluster.marks().empty() && cluster.framework(slot).in_gang() &&
         AnyMember(cluster, slot, [](const FrameworkEntry& each) { return each.task_count > 0; }) &&
         !AnyMember(cluster, slot, [](const FrameworkEntry& each) { return each.is_staying(); });
}

std::int64_t Wanted(const Cluster& cluster, FrameworkSlot slot) {
  const FrameworkEntry& framework = cluster.framework(slot);
  if (framework.lease_expired || framework.owned() >= framework.max_tasks ||
      IsLeaving(cluster, slot))
    return 0;
  const auto stops_the_gang = [](const FrameworkEntry& member) {
    return member.promised > 0 || (member.lease_expired && member.missing() > 0);
  };
  // Until a gang is whole, only the members that it lacks may ask.
  if (framework.in_gang() && IsBelowMinimum(cluster, slot) &&
      (framework.missing() == 0 || AnyMember(cluster, slot, stops_the_gang))) {
    return 0;
  }
  return framework.max_tasks - framework.owned();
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

Request LeastRequest(const Cluster& cluster, FrameworkSlot slot) {
  if (!IsBelowMinimum(cluster, slot)) return {{slot, 1}};
  Request request;
  for (const FrameworkSlot member : MembersOf(cluster, slot)) {
    if (const std::int64_t minimum = cluster.framework(member).gang_minimum(); minimum > 0)
      request.push_back({member, minimum});
  }
  return request;
}

std::int64_t TasksIn(const Request& request) {
  std::int64_t tasks = 0;
  for (const TaskCount& part : request) tasks += part.tasks;
  return tasks;
}

MilliTotal AmountIn(const Cluster& cluster, const Request& request, ResourceSlot resource) {
  MilliTotal amount = 0;
  for (const TaskCount& part : request)
    amount += MilliTotal{AmountOf(cluster.DemandOf(part.framework), resource)} * part.tasks;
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

std::vector<Assignment> HeldRoom(const Cluster& cluster, FrameworkSlot slot) {
  std::vector<Assignment> held;
  for (const FrameworkSlot member : MembersOf(cluster, slot)) {
    held.reserve(held.size() + cluster.framework(member).reservations.size());
    cluster.ForEachReservation(member, ReservationKind::kHoldBack,
                               [&](const Assignment& each) { held.push_back(each); });
  }
  return held;
}

bool IsWithin(const Cluster& cluster, QueueSlot queue, QueueSlot ancestor) {
  while (cluster.queue(queue).depth > cluster.queue(ancestor).depth)
    queue = cluster.queue(queue).parent;
  return queue == ancestor;
}

}  // namespace fairfill
