#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/command/compare/sample.h"
#include "fairfill/model.h"
#include "fairfill/optimum.h"

namespace fairfill::cli {

struct PolicyResult {
  std::string policy = {};
  bool random = false;
  bool fell_back = false;  // Another policy filled in its place.
  std::int64_t trials = 1;

  Sample tasks = {};
  Sample efficiency = {};
  Sample jain_index = {};
  // Of tasks ÷ optimum, over the frameworks whose optimum is above zero. The mean is geometric.
  Sample mean_ratio = {};
  Sample worst_ratio = {};
  Sample starved = {};                  // How many of those have no task.
  std::vector<Sample> unused = {};      // By resource, as a part of its capacity.
  std::vector<Sample> fragmented = {};  // Likewise.

  // The cells of the paper's tables, in the order of Comparison's lists.
  std::vector<Sample> placed = {};
  std::vector<Sample> left = {};
};

// A measure that every policy has one sample of.
struct Measure {
  const char* key;
  const char* heading;
  Sample PolicyResult::*sample;
  int decimals;
  bool needs_optimum;
};
inline constexpr auto kMeasures = std::to_array<Measure>({
    {"tasks", "Tasks", &PolicyResult::tasks, 1, false},
    {"task_efficiency", "Efficiency", &PolicyResult::efficiency, 1, false},
    {"jain_index", "Jain", &PolicyResult::jain_index, 3, false},
    {"mean_ratio", "Mean ratio", &PolicyResult::mean_ratio, 3, true},
    {"worst_ratio", "Worst ratio", &PolicyResult::worst_ratio, 3, true},
    {"starved", "Starved", &PolicyResult::starved, 1, true},
});

struct Comparison {
  using Pair = std::pair<std::string, std::string>;

  std::int64_t servers = 0;
  std::int64_t frameworks = 0;
  std::int64_t running_tasks = 0;  // Those that the file says run already.
  std::int64_t trials = 0;         // Of each random policy.
  std::uint64_t seed = 0;
  // At a = 1. A cluster may be too large for it.
  absl::StatusOr<Optimum> optimum = absl::UnknownError("not solved");
  std::vector<std::string> resources = {};  // Those that the active servers have.
  // Empty unless the cluster is small enough to be shown cell by cell.
  std::vector<Pair> placed_cells = {};  // Framework and server.
  std::vector<Pair> left_cells = {};    // Server and resource.
  std::vector<PolicyResult> policies = {};

  std::vector<Measure> Measures() const;  // Those that are known.
  double OptimalTasks() const;            // The optimum must be known.
};

struct CompareOptions {
  std::optional<std::int64_t> trials = {};  // At least 1. Absent: fewer the larger the cluster.
  std::uint64_t seed = 0;                   // Of the first trial; each next one adds 1.
  // Told the part that is done, from any thread.
  std::function<void(double)> on_progress = {};
  std::vector<std::string> topology = {};  // As in SchedulerOptions.
};

// Fills the cluster with every policy, around the tasks that run already.
absl::StatusOr<Comparison> Compare(const ClusterSpec& spec, const CompareOptions& options);

}  // namespace fairfill::cli
