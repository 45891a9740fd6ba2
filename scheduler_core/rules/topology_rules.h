#pragma once

// The rules that depend on where other tasks are. topology_rules.cc lists them.
//
// They answer the question of rules.h for one domain: how many more tasks? But their answers do not
// add up over servers, and a grant can change them either way. A gang of 6 may go 2, 2 and 2 into
// zones that each allow only one task now. So they judge a grant by the state that it leaves.

#include <span>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "scheduler_core/rules/domain_counts.h"

namespace fairfill {

// By one rule, hard or soft, beside the planned tasks.
std::int64_t TasksLeftBy(const Cluster& cluster, const BoundRule& rule, ServerSlot server,
                         Counting counting = Counting::kOwned,
                         const PlannedTasks* planned = nullptr);

// By all the framework's hard rules.
std::int64_t TasksTopologyAllows(const Cluster& cluster, FrameworkSlot slot, ServerSlot server,
                                 Counting counting = Counting::kOwned,
                                 const PlannedTasks* planned = nullptr);

// Of tasks that are granted together, those that break a hard rule.
struct TopologyBreach {
  const Assignment* tasks;
  const char* text;
};
std::vector<TopologyBreach> TopologyBreaches(const Cluster& cluster,
                                             std::span<const Assignment> grant, Counting counting);
inline bool BreaksTopology(const Cluster& cluster, std::span<const Assignment> grant,
                           Counting counting) {
  return !TopologyBreaches(cluster, grant, counting).empty();
}

// How far a server is from what the framework would like: first the position of the first `prefer`
// that it matches, and then a number for each rule. All zeros is the best. A hard rule adds a zero.
using Penalty = absl::InlinedVector<std::int64_t, 6>;
Penalty PenaltyOf(const Cluster& cluster, FrameworkSlot slot, ServerSlot server);
inline std::int64_t PenaltyFor(std::int64_t tasks_left) {
  return tasks_left > 0 ? 0 : 1 - tasks_left;
}

// Whether any member of its job has a rule or a preference, or a rule that is hard.
bool JobHasRules(const Cluster& cluster, FrameworkSlot member);
bool JobHasHardRules(const Cluster& cluster, FrameworkSlot member);

}  // namespace fairfill
