#pragma once

#include "scheduler_core/rules/domain_counts.h"

namespace fairfill {

// With a max_skew of 1 and zones that hold 2, 2 and 1 tasks, only the third is open, even if it is
// full. Once it has two, all are open again.
struct SpreadRule {
  static constexpr TopologyRuleKind kKind = TopologyRuleKind::kSpread;
  static constexpr const char* kBreach = "past the max_skew of its spread";
  static constexpr bool kNeedsLabel = true;

  static std::int64_t TasksLeft(const DomainQuestion& question) {
    // Other jobs of the group may yet fill the domains that this one cannot.
    if (question.is_empty_cluster && question.rule.counts_others) return kUnlimited;
    const std::int64_t fewest =
        question.domains < question.rule.min_domains ? 0 : question.after->Fewest(question.domains);
    const std::int64_t tasks = question.Remaining(question.here) + question.planned_here.tasks;
    const std::int64_t left = question.rule.max_skew + fewest - tasks;
    return question.rule.counts_itself || left < 0 ? left : kUnlimited;
  }
};

}  // namespace fairfill
