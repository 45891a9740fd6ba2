#pragma once

#include <cstddef>
#include <functional>
#include <limits>
#include <optional>
#include <utility>
#include <vector>

#include "absl/status/status.h"

// The optimum's problem in plain numbers, with alike servers and alike frameworks taken together.
namespace fairfill::optimum {

inline constexpr double kUnlimited = std::numeric_limits<double>::infinity();

// A kind of server where a group may run. Tasks are those of one member on the whole kind.
struct Option {
  std::size_t kind = 0;
  double fit = 0;             // The tasks that capacity allows, if the group is alone.
  double limit = kUnlimited;  // The tasks that max_per_server allows.
  double coefficient = 1;     // What a task adds to the level.
};

// Frameworks that are alike, and so get the same. A member's level is what the objective is
// concave in: its tasks or its score.
struct Group {
  double members = 1;
  double weight = 1;
  std::vector<double> demand = {};  // By resource.
  double max_tasks = kUnlimited;
  std::vector<Option> options = {};
  std::size_t leaf = 0;                  // Its node in the QueueTree.
  std::vector<std::size_t> quotas = {};  // Those that count its tasks.

  double ceiling = kUnlimited;  // The highest level that its own limits allow.
  double reach = 0;             // The same within the capacity too.
};

using ByKindAndResource = std::vector<std::vector<double>>;

// The most, or the least, that the groups below a queue may use of one resource, or the most tasks
// that they may have.
struct Quota {
  std::size_t node = 0;                      // In the QueueTree.
  std::optional<std::size_t> resource = {};  // Absent if it counts tasks.
  double amount = 0;                         // Above zero.
  bool is_floor = false;
};

// How much of the quota's amount one task takes, if the group is below the quota's queue.
inline double UsePerTask(const Group& group, const Quota& quota) {
  return quota.resource ? group.demand[*quota.resource] : 1;
}

// Tasks by group and option.
using Allocation = std::vector<std::vector<double>>;

struct Problem {
  ByKindAndResource capacity = {};  // Of all the kind's servers.
  std::vector<Group> groups = {};   // Each has an option.
  std::vector<Quota> quotas = {};   // The floors come first.
  // Queues and devices make many ties, on which Clp's default choice of a primal pivot can fail an
  // assertion. The default stays for other clusters, whose answers must not change by a bit.
  bool has_many_ties = false;
};

// Lagrange multipliers, each to be multiplied by Exp(log_scale).
struct Prices {
  ByKindAndResource resources = {};
  std::vector<double> max_tasks = {};  // By group, for one task of one member.
  std::vector<double> quotas = {};     // By quota, for one unit. A floor pays it out.
  double log_scale = 0;
};

struct Solution {
  Allocation allocation = {};
  Prices prices = {};
  bool converged = true;
};

using Cancelled = std::function<bool()>;

// CANCELLED once `cancelled`, which may be empty, says so.
absl::Status CheckCancelled(const Cancelled& cancelled);

// Sets `ceiling` and `reach` from the other fields.
void FindHighestLevels(Group& group);

// Gives a group whose level is not yet divided by any weight this one, and divides by it.
void Weigh(Group& group, double weight);

bool HasFloor(const Problem& problem, const Group& group);

template <typename T>
void KeepOnly(const std::vector<bool>& kept, std::vector<T>& items) {
  std::vector<T> all = std::exchange(items, {});
  for (std::size_t i = 0; i < all.size(); ++i) {
    if (kept[i]) items.push_back(std::move(all[i]));
  }
}

double LevelOf(const Group& group, const std::vector<double>& tasks);
std::vector<double> LevelsOf(const Problem& problem, const Allocation& allocation);

// The fraction of each capacity in use.
ByKindAndResource LoadsOf(const Problem& problem, const Allocation& allocation);

// By quota, the amount in use.
std::vector<double> QuotaUsesOf(const Problem& problem, const Allocation& allocation);

Prices ZeroPrices(const Problem& problem);

// Scales down whatever passes a limit or a capacity.
void MakeFeasible(const Problem& problem, Allocation& allocation);

}  // namespace fairfill::optimum
