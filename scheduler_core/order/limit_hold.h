#pragma once

// Room under a queue's limit is reserved as room on servers is. Say the limit is 8 CPUs, 6 are in
// use, and a starved job needs all 8. The other 2 are then lent only to work that should end before
// the 6 do, and to whoever the order lets pass that job.

#include "scheduler_core/order/displacement.h"

namespace fairfill {

// The job for which room under the queue's own limits is kept, or kNoSlot.
FrameworkSlot HolderOfLimit(const Cluster& cluster, const LimitHolds& holds, QueueSlot queue);

bool IsUnderLimitHold(const Cluster& cluster, FrameworkSlot slot);

// The queue whose reserved room the framework's next request would take and may not, or kNoSlot.
QueueSlot LimitHoldInTheWay(const Displacement& rule, const LimitHolds& holds, FrameworkSlot slot);
inline QueueSlot LimitHoldInTheWay(const Displacement& rule, FrameworkSlot slot) {
  const LimitHolds& holds = rule.order().cluster().limit_holds();
  return holds.empty() ? kNoSlot : LimitHoldInTheWay(rule, holds, slot);
}

}  // namespace fairfill
