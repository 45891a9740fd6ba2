#pragma once

#include "scheduler_core/rules/rule.h"

namespace fairfill {

// A framework's `servers`, selector and tolerations. A task that runs may stay under a taint that
// is only NoSchedule.
struct ConstraintsRule {
  static constexpr const char* kBreach = "where its servers, selector or tolerations do not allow";

  static Obstacle ObstacleTo(const RuleQuestion& question) {
    const Cluster& cluster = question.cluster;
    return cluster.shapes()
        .RuleOf(cluster.ShapeOf(question.framework))
        .Check(*cluster.server(question.server).spec, question.state);
  }

  static std::int64_t TasksLeft(const RuleQuestion& question) {
    const Cluster& cluster = question.cluster;
    const ShapeEntry& shape = cluster.ShapeOf(question.framework);
    const bool mask_says_all = question.state == TaskState::kNew && !shape.meets_windows;
    const bool is_allowed =
        cluster.shapes().eligibility().Allows(shape.rule_mask, question.server) ||
        (!mask_says_all && ObstacleTo(question) == Obstacle::kNone);
    return is_allowed ? kUnlimited : kForbidden;
  }
};

}  // namespace fairfill
