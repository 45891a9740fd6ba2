#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "fairfill/optimum.h"
#include "scheduler_core/optimum/dense_cluster.h"
#include "scheduler_core/optimum/device_rules.h"

namespace fairfill::guided {

using optimum::Amounts;

// Counts are cut to this, far above what a cluster may hold, so that no sum of them overflows.
inline constexpr std::int64_t kMostTasks = std::int64_t{1} << 44;

struct FrameworkTarget {
  Amounts demand = {};
  std::int64_t max_per_server = kMostTasks;
  std::size_t rule = 0;
  double weight = 1;
  double tasks = 0;  // At the optimum.
  double uncapped_tasks =
      0;                   // What it would take at the optimum's prices, were it not for max_tasks.
  double tasks_alone = 0;  // What it could have with the cluster to itself.

  // What to aim for under a max_tasks that may have changed since the solve. At least 1.
  double CappedAt(std::int64_t limit) const {
    return std::max(1.0, std::min(uncapped_tasks, static_cast<double>(limit)));
  }
};

struct KindTarget {
  Amounts capacity = {};            // Of one server.
  std::vector<bool> separate = {};  // By real resource, whether it comes as devices.
  std::vector<bool> admitted_by_rule = {};
  std::vector<double> prices = {};  // The optimum's, by resource.
  // By resource, for one thousandth: the part of a server that it is, and what it costs.
  std::vector<double> parts = {};
  std::vector<double> costs = {};
  std::vector<ServerKind::Share> shares = {};  // Of one server, the largest tasks first.
};

// What filling needs to know of a cluster and its optimum. All amounts by resource go on
// with one for each device rule.
struct Targets {
  std::vector<std::string> resources;
  optimum::DeviceRules device_rules;
  std::vector<FrameworkTarget> frameworks = {};
  std::vector<KindTarget> kinds = {};
  std::vector<std::optional<std::size_t>> kind_of_server = {};  // Absent unless active.
};

Targets TargetsOf(const ClusterSpec& spec, const Optimum& optimum);

}  // namespace fairfill::guided
