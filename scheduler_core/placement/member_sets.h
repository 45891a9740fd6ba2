#pragma once

// A gang's members, sorted by their rules, and those rules by how a placement has to treat them.

#include <vector>

#include "scheduler_core/cluster/job.h"

namespace fairfill {

// Members with the same rules and preferences. They are placed at once.
struct MemberSet {
  Request parts;
  FrameworkSlot lead = kNoSlot;  // The one that takes the most. Room is counted in its tasks.
  std::vector<PartitionId> preferences = {};

  // The rules that choose domains for them, in the order of choosing.
  std::vector<const BoundRule*> levels = {};
  // Those that must be asked again after each task.
  std::vector<const BoundRule*> task_rules = {};
  // The hard ones that close servers whatever these members do.
  std::vector<const BoundRule*> filters = {};
  // Soft ones of that kind, in their order. The first so many outrank every choice of a domain.
  std::vector<const BoundRule*> soft_filters = {};
  std::size_t leading_soft_filters = 0;
};

// In the order in which to place them: those that others must be near, and then the largest.
std::vector<MemberSet> SortIntoSets(const Cluster& cluster, const Request& request,
                                    bool heeds_soft);

// Whether the rule lets the first task choose a domain for those that follow: `together`, and
// `near` for a framework that may found its group.
inline bool Gathers(const BoundRule& rule) {
  return rule.kind == TopologyRuleKind::kTogether ||
         (rule.kind == TopologyRuleKind::kNear && rule.counts_itself);
}

// Whether the next task is such a first one, of the job or of a segment.
bool LeavesDomainOpen(const Cluster& cluster, const BoundRule& rule);

// How many tasks a domain should have room for, if these are to choose it: those that the framework
// will ask for next too. A gang without max_tasks is taken to stop at its minimum.
std::int64_t TasksToPlanFor(const Cluster& cluster, const TaskCount& part);

// About what the parts need, in tasks of `lead`.
std::int64_t SizeInTasksOf(const Cluster& cluster, FrameworkSlot lead, const Request& parts);

}  // namespace fairfill
