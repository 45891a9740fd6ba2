#pragma once

// What a framework may have, apart from room. Every pass, Explain and the check before a commit ask
// here, so none can disagree with another. rules.cc lists the rules.
//
// Each rule answers one question: how many more tasks? Zero means that it is just met, and -2 that
// two tasks would have to go before it is. A rule is a type with `TasksLeft`, and `kBreach` for the
// check's message. One about servers also has `ObstacleTo`, which is what Explain reports.

#include "scheduler_core/rules/queue_limits.h"
#include "scheduler_core/rules/rule.h"
#include "scheduler_core/rules/topology_rules.h"

namespace fairfill {

// On all servers together.
std::int64_t TasksAllowed(const Cluster& cluster, FrameworkSlot slot,
                          Counting counting = Counting::kOwned);

// The same for a whole request. It asks more than TasksAllowed does of each part, because the
// members of a gang share their queue's limits.
bool IsAllowed(const Cluster& cluster, const Request& request,
               Counting counting = Counting::kOwned);

// On one server, topology aside.
std::int64_t TasksAllowedOn(const Cluster& cluster, FrameworkSlot slot, ServerSlot server,
                            Counting counting = Counting::kOwned);

// How many of those fit the room too. Never below zero.
std::int64_t TasksThatMayStart(const Cluster& cluster, FrameworkSlot slot, ServerSlot server,
                               const Room& room, Counting counting = Counting::kOwned);

// How many more tasks that run on the server already could stay there, beside the settled ones.
std::int64_t TasksThatMayStay(const Cluster& cluster, FrameworkSlot slot, ServerSlot server);

// Whether a task of the framework that is evicted may have a replacement.
inline bool MayBeReplaced(const Cluster& cluster, FrameworkSlot slot) {
  return TasksAllowed(cluster, slot, Counting::kSettled) >= 0;
}

// That of the first rule that allows no new task there, or kNone.
Obstacle FirstObstacle(const Cluster& cluster, FrameworkSlot slot, ServerSlot server);

// The kBreach of the first rule that does not allow these tasks, or null.
const char* FirstBreach(const Cluster& cluster, const Assignment& tasks, Counting counting);

}  // namespace fairfill
