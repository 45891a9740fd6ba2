#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <string>
#include <vector>

#include "scheduler_core/commands/planner.h"
#include "tests/support/plain_filler.h"
#include "tests/support/plain_topology.h"

namespace fairfill::test {

inline Allocation AllocationOf(const Cluster& cluster) {
  Allocation allocation;
  for (const auto& [id, task] : cluster.tasks()) {
    ++allocation[{cluster.framework(task.framework).name(), cluster.server(task.server).name()}];
  }
  return allocation;
}

inline ClusterSpec SpecOf(const Cluster& cluster) {
  ClusterSpec spec;
  for (const auto& [name, slot] : cluster.queues().in_order()) {
    if (slot != kRootQueue) spec.queues.push_back(*cluster.queue(slot).spec);
  }
  for (const auto& [name, slot] : cluster.servers().in_order())
    spec.servers.push_back(*cluster.server(slot).spec);
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    spec.frameworks.push_back(*cluster.framework(slot).spec);
  }
  return spec;
}

// `spec` is the cluster's.
inline TaskAt TaskIn(const ClusterSpec& spec, const std::string& framework,
                     const std::string& server) {
  return {&*std::ranges::find(spec.frameworks, framework, &Framework::name),
          &*std::ranges::find(spec.servers, server, &Server::name)};
}

inline std::vector<TaskAt> RunningIn(const ClusterSpec& spec, const Cluster& cluster) {
  std::vector<TaskAt> tasks;
  for (const auto& [id, task] : cluster.tasks()) {
    tasks.push_back(
        TaskIn(spec, cluster.framework(task.framework).name(), cluster.server(task.server).name()));
    tasks.back().is_leaving = cluster.marks().contains(id);
  }
  return tasks;
}

inline const FrameworkEntry& FrameworkNamed(const Cluster& cluster, const std::string& name) {
  return cluster.framework(cluster.frameworks().Find(name));
}

// Follows `more` to the end, and returns all the changes.
inline std::vector<Change> RunToEnd(Planner& planner, const Command& command, absl::Time now = {}) {
  std::vector<Change> changes;
  for (int calls = 0; calls < 10'000; ++calls) {
    const Plan plan = planner.Execute(command, now).value();
    planner.Confirm();
    changes.insert(changes.end(), plan.changes.begin(), plan.changes.end());
    if (!plan.more) return changes;
  }
  ADD_FAILURE() << "`more` never ends";
  return changes;
}

// The policies that the plain filler defines.
inline std::vector<std::string> PlainPolicies() {
  std::vector<std::string> names = PolicyNames();
  std::erase(names, "guided");
  std::erase(names, "pack");
  return names;
}

inline std::string TestNameOf(const testing::TestParamInfo<std::string>& policy) {
  std::string name = policy.param;
  std::replace(name.begin(), name.end(), '-', '_');
  return name;
}

}  // namespace fairfill::test
