#pragma once

// What the files of this folder have in common. rules.h says what a rule must provide.

#include "scheduler_core/cluster/cluster.h"

namespace fairfill {

using TaskState = PlacementRule::TaskState;

// What a rule leaves where it allows no task at all. Counts can be added to it without overflow.
inline constexpr std::int64_t kForbidden = -kUnlimited / 2;

// The subject of a rule about servers.
struct RuleQuestion {
  const Cluster& cluster;
  FrameworkSlot framework;
  ServerSlot server;
  Counting counting;
  TaskState state;  // A rule that binds only at placement lets a task that is kRunning stay.
};

}  // namespace fairfill
