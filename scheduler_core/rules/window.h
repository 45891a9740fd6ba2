#pragma once

#include "scheduler_core/rules/rule.h"

namespace fairfill {

// A task starts on a window's server only if it should be gone by then, or the window is its
// queue's. A window passes, so it does not count in an empty cluster. commands/calendar.h evicts
// what still runs.
struct WindowRule {
  static constexpr const char* kBreach = "on a server that a window closes to it";

  static Obstacle ObstacleTo(const RuleQuestion& /*question*/) { return Obstacle::kWindow; }

  // The mask also lacks the servers that constraints forbid, but that rule is asked first.
  static std::int64_t TasksLeft(const RuleQuestion& question) {
    const Cluster& cluster = question.cluster;
    const ShapeEntry& shape = cluster.ShapeOf(question.framework);
    const bool binds = shape.meets_windows && question.state == TaskState::kNew &&
                       question.counting != Counting::kNone;
    return binds && !cluster.shapes().eligibility().Allows(shape.rule_mask, question.server)
               ? kForbidden
               : kUnlimited;
  }
};

}  // namespace fairfill
