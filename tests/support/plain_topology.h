#pragma once

// The topology rules as the manual states them, worked out from the specifications alone.

#include <span>
#include <string>
#include <vector>

#include "fairfill/model.h"

namespace fairfill::test {

struct TaskAt {
  const Framework* framework;
  const Server* server;
  bool is_leaving = false;
};

// The framework's own selector and those of its queues.
bool SelectorsAllow(const ClusterSpec& spec, const Framework& framework, const Server& server);

// The name of a hard rule that one grant of these tasks would break, or nothing. All pointers are
// into `spec`.
std::string RuleBrokenBy(const ClusterSpec& spec, std::span<const TaskAt> running,
                         std::span<const TaskAt> grant);

}  // namespace fairfill::test
