#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "fairfill/model.h"

namespace fairfill {

// "together", "spread", "near" or "apart", as files and messages spell them.
std::string_view NameOf(TopologyRuleKind kind);
std::optional<TopologyRuleKind> TopologyRuleKindNamed(std::string_view name);

// A name that frameworks share, such as a group's. "ml/vision:db" is shared within the queue
// ml/vision, ":db" within the root, and plain "db" within the queue of whoever says it.
struct SharedName {
  std::string_view queue;
  std::string_view name;

  static SharedName Of(std::string_view text, std::string_view own_queue);
  std::string Key() const;
};

// The framework's groups, topology and prefer, and the name of its eviction budget.
absl::Status ValidateTopology(const Framework& framework);

// The labels of SchedulerOptions::topology.
absl::Status ValidateTopologyLabels(const std::vector<std::string>& labels);

}  // namespace fairfill
