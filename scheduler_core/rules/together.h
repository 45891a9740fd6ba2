#pragma once

#include <algorithm>

#include "scheduler_core/rules/domain_counts.h"

namespace fairfill {

// The job's first task may go anywhere, and the rest go where it has some. So the rule needs no
// memory of a choice: a replacement, or a new leader, finds the domain by the tasks that run.
struct TogetherRule {
  static constexpr TopologyRuleKind kKind = TopologyRuleKind::kTogether;
  static constexpr const char* kBreach = "outside the domain of its job";
  static constexpr bool kNeedsLabel = true;

  static std::int64_t TasksLeft(const DomainQuestion& question) {
    if (question.rule.segment_size > 0) return TasksLeftInSegments(question);
    const bool is_its_domain = question.Occupying(question.everywhere) > 0
                                   ? question.Occupying(question.here) > 0
                                   : question.planned_here.tasks == question.planned_everywhere;
    return is_its_domain ? kUnlimited : kClosed;
  }

 private:
  // Segments have no names. With a size of 4, racks that hold 8 and 3 tasks have three segments, of
  // which one lacks a task; so the next task goes to the second rack.
  static std::int64_t TasksLeftInSegments(const DomainQuestion& question) {
    const std::int64_t incomplete = question.after->incomplete();
    if (incomplete > std::max<std::int64_t>(1, question.before->incomplete())) return kClosed;
    const std::int64_t tasks = question.Remaining(question.here) + question.planned_here.tasks;
    return incomplete == 0 || tasks % question.rule.segment_size != 0 ? kUnlimited : 0;
  }
};

}  // namespace fairfill
