#pragma once

#include "scheduler_core/rules/domain_counts.h"

namespace fairfill {

// A framework that is in the group itself may found it, or nobody could go first.
struct NearRule {
  static constexpr TopologyRuleKind kKind = TopologyRuleKind::kNear;
  static constexpr const char* kBreach = "in a domain without the group that it must be near";
  static constexpr bool kNeedsLabel = true;

  static std::int64_t TasksLeft(const DomainQuestion& question) {
    // Whoever it waits for may yet come.
    if (question.is_empty_cluster && question.rule.counts_others) return kUnlimited;
    // As in Kubernetes, a task that is leaving is still one to be near.
    const auto present = [&](const TaskCounts& counts) {
      return counts.running + (question.is_settled ? counts.promised : 0);
    };
    if (present(question.here) + question.planned_here.anchors > 0) return kUnlimited;
    const bool may_found = present(question.everywhere) == 0 &&
                           question.planned_here.tasks == question.planned_everywhere;
    const bool is_open = question.rule.counts_itself ? may_found : question.planned_here.tasks > 0;
    return is_open ? kUnlimited : kClosed;
  }
};

}  // namespace fairfill
