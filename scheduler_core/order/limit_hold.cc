#include "scheduler_core/order/limit_hold.h"

#include "scheduler_core/order/estimates.h"
#include "scheduler_core/rules/queue_limits.h"

namespace fairfill {

FrameworkSlot HolderOfLimit(const Cluster& cluster, const LimitHolds& holds, QueueSlot queue) {
  const auto found = holds.find(queue);
  if (found == holds.end()) return kNoSlot;
  const LimitHold& hold = found->second;
  const FrameworkEntry& holder = cluster.framework(hold.holder);
  const bool still_waits =
      holder.spec && hold.wait == std::pair(holder.past.arrival, holder.past.wait_since) &&
      Wanted(cluster, hold.holder) > 0 && IsWithin(cluster, holder.queue, queue);
  return still_waits ? hold.holder : kNoSlot;
}

bool IsUnderLimitHold(const Cluster& cluster, FrameworkSlot slot) {
  if (cluster.limit_holds().empty()) return false;
  QueueSlot queue = cluster.framework(slot).queue;
  while (queue != kRootQueue && HolderOfLimit(cluster, cluster.limit_holds(), queue) == kNoSlot)
    queue = cluster.queue(queue).parent;
  return queue != kRootQueue;
}

QueueSlot LimitHoldInTheWay(const Displacement& rule, const LimitHolds& holds, FrameworkSlot slot) {
  const Order& order = rule.order();
  const Cluster& cluster = order.cluster();
  // From the top, since a job that holds a limit need not also wait for the holders of lower ones,
  // which may be waiting for it.
  absl::InlinedVector<QueueSlot, 4> held;
  for (QueueSlot queue = cluster.framework(slot).queue; queue != kRootQueue;
       queue = cluster.queue(queue).parent) {
    if (HolderOfLimit(cluster, holds, queue) != kNoSlot) held.insert(held.begin(), queue);
  }
  for (const QueueSlot queue : held) {
    const FrameworkSlot holder = holds.at(queue).holder;
    if (JobOf(cluster, holder) == JobOf(cluster, slot)) break;
    const Request request = NextRequest(cluster, slot);
    const Request reserved = NextRequest(cluster, holder);
    if (FitUnderLimitTogether(cluster, queue, request, reserved)) continue;
    const bool must_wait =
        cluster.framework(holder).held_back > 0 || LimitPassedBy(cluster, reserved);
    if (must_wait && EndsInTimeFor(order, request, holder, holds.at(queue).expected_start))
      continue;
    if (!rule.MayPassReservation(request[0].framework, holder)) return queue;
  }
  return kNoSlot;
}

}  // namespace fairfill
