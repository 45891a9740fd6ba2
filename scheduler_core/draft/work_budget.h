#pragma once

#include <cstddef>
#include <limits>
#include <span>

#include "scheduler_core/cluster/cluster.h"

// A budget of work bounds the time and memory of one plan. It decides only where a plan pauses: a
// step that must be whole, such as a gang's start, is never shrunk or left out to suit it. Work is
// a fixed amount for each step and task, plus the length of the names that the plan copies.
namespace fairfill::work {

inline constexpr std::size_t kDefaultBudget = 5 << 19;
inline constexpr std::size_t kNoBudget = std::numeric_limits<std::size_t>::max();

inline constexpr std::size_t kPerStep = 14;
inline constexpr std::size_t kPerTask = 8;
inline constexpr std::size_t kPerEviction = 24;

inline std::size_t OfStep(const Cluster& cluster, FrameworkSlot framework, ServerSlot server) {
  return kPerStep + cluster.framework(framework).name().size() +
         cluster.server(server).name().size();
}

inline std::size_t OfGrant(const Cluster& cluster, const Assignment& tasks) {
  const std::size_t step = OfStep(cluster, tasks.framework, tasks.server);
  if (tasks.units.empty()) return step + tasks.tasks * kPerTask;
  std::size_t work = 0;
  for (const Units& units : tasks.units) {
    work += step + kPerTask;
    for (const UnitSet& set : units)
      work += kPerStep + cluster.resources()[set.resource].name.size() +
              __builtin_popcountll(set.indexes);
  }
  return work;
}

inline std::size_t OfGrants(const Cluster& cluster, std::span<const Assignment> all) {
  std::size_t work = 0;
  for (const Assignment& tasks : all) work += OfGrant(cluster, tasks);
  return work;
}

inline std::size_t OfEviction(const Cluster& cluster, TaskId id, std::size_t receiver_name = 0) {
  const TaskEntry& task = cluster.tasks().at(id);
  return OfStep(cluster, task.framework, task.server) + kPerTask + kPerEviction + receiver_name;
}

}  // namespace fairfill::work
