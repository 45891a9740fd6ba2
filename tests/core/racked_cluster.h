#pragma once

#include <gmock/gmock.h>

#include <map>
#include <string>

#include "absl/strings/str_cat.h"
#include "scheduler_core/report/reporter.h"
#include "tests/core/planner_checks.h"

namespace fairfill::test {

// Servers of 8 GPUs in racks, with two racks in a block. The third server of rack r2 is "r2-3".
class RackedCluster : public testing::TestWithParam<std::string> {
 protected:
  using Counts = std::map<std::string, std::int64_t>;

  void Build(const std::vector<int>& rack_sizes, std::vector<std::string> topology = {}) {
    options_ = {.policy = GetParam(), .topology = std::move(topology)};
    planner_.emplace(std::make_unique<Cluster>(), options_);
    ClusterSpec spec;
    for (std::size_t rack = 1; rack <= rack_sizes.size(); ++rack) {
      for (int i = 1; i <= rack_sizes[rack - 1]; ++i) {
        spec.servers.push_back({.name = absl::StrCat("r", rack, "-", i),
                                .capacity = {{"gpu", 8000}},
                                .labels = {{"rack", absl::StrCat("r", rack)},
                                           {"block", absl::StrCat("b", (rack + 1) / 2)}},
                                .devices = {"gpu"}});
      }
    }
    Run(Apply{spec});
  }

  static Framework Tasks(const char* name, std::int64_t tasks, Milli gpus,
                         std::vector<TopologyRule> rules = {}) {
    return {.name = name,
            .demand = {{"gpu", gpus * kMilliPerUnit}},
            .max_tasks = tasks,
            .topology = std::move(rules)};
  }
  static Framework Gang(const char* name, std::int64_t tasks, Milli gpus,
                        std::vector<TopologyRule> rules = {}) {
    Framework gang = Tasks(name, tasks, gpus, std::move(rules));
    gang.min_tasks = tasks;
    return gang;
  }
  // It runs one task on each of these servers already.
  static Framework On(Framework framework, const std::vector<const char*>& servers) {
    for (const char* server : servers) ++framework.running[server];
    return framework;
  }

  std::vector<Change> Run(const Command& command) { return RunToEnd(*planner_, command, now_); }
  void Add(std::vector<Framework> frameworks) { Run(Apply{{.frameworks = std::move(frameworks)}}); }
  void Start(std::vector<Framework> frameworks) {
    Run(Apply{{.frameworks = std::move(frameworks)}, true});
  }
  std::string ErrorOf(const Command& command) {
    return std::string(planner_->Execute(command, now_).status().message());
  }

  const Cluster& cluster() const { return planner_->cluster(); }
  const FrameworkEntry& Job(const char* name) const { return FrameworkNamed(cluster(), name); }

  // Its tasks that are not being evicted, by a label or else by server.
  Counts Where(const char* name, const std::string& label = "rack") const {
    Counts counts;
    for (const TaskId id : Job(name).tasks) {
      const Server& server = *cluster().server(cluster().tasks().at(id).server).spec;
      if (!cluster().marks().contains(id))
        ++counts[label.empty() ? server.name : server.labels.at(label)];
    }
    return counts;
  }

  Explanation Explain(const char* name) const {
    return Reporter(cluster(), options_).Explain(cluster().frameworks().Find(name), now_);
  }

  absl::Time now_ = absl::FromUnixSeconds(13 * 3600);
  SchedulerOptions options_;
  std::optional<Planner> planner_;
};

}  // namespace fairfill::test
