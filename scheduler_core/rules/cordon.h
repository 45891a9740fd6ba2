#pragma once

#include "scheduler_core/rules/rule.h"

namespace fairfill {

// A server that is cordoned or draining takes no new task. That is expected to pass, so it does not
// count in an empty cluster.
struct CordonRule {
  static constexpr const char* kBreach = "on a server that is cordoned or draining";

  static Obstacle ObstacleTo(const RuleQuestion& /*question*/) { return Obstacle::kInactive; }

  static std::int64_t TasksLeft(const RuleQuestion& question) {
    const bool binds = question.state == TaskState::kNew && question.counting != Counting::kNone;
    return binds && !question.cluster.server(question.server).active ? kForbidden : kUnlimited;
  }
};

}  // namespace fairfill
