#pragma once

#include "scheduler_core/rules/domain_counts.h"

namespace fairfill {

// A framework that is in the group itself gets one task in each domain. The rule binds the group
// too: each of its frameworks is given the same rule about those that state it.
struct ApartRule {
  static constexpr TopologyRuleKind kKind = TopologyRuleKind::kApart;
  static constexpr const char* kBreach = "in a domain with a task that it must be apart from";
  static constexpr bool kNeedsLabel = false;

  static std::int64_t TasksLeft(const DomainQuestion& question) {
    const std::int64_t tasks = question.Occupying(question.here) + question.planned_here.tasks;
    if (question.rule.counts_itself) return 1 - tasks;
    return tasks == 0 ? kUnlimited : -tasks;
  }
};

}  // namespace fairfill
