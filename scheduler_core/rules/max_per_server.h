#pragma once

#include "scheduler_core/rules/rule.h"

namespace fairfill {

// The cluster does the counting, since it keeps the shape's mask in step with each task.
struct MaxPerServerRule {
  static constexpr const char* kBreach = "past its max_per_server";

  static Obstacle ObstacleTo(const RuleQuestion& /*question*/) { return Obstacle::kMaxPerServer; }

  static std::int64_t TasksLeft(const RuleQuestion& question) {
    return question.cluster.LeftUnderCap(question.framework, question.server, question.counting);
  }
};

}  // namespace fairfill
