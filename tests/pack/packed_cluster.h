#pragma once

#include <gmock/gmock.h>

#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "scheduler_core/commands/planner.h"
#include "scheduler_core/report/reporter.h"

namespace fairfill::test {

inline Server GpuServer(const std::string& name, Milli cpus, Milli cards, Labels labels = {}) {
  return {.name = name,
          .capacity = {{"cpu", cpus * 1000}, {"gpu", cards * 1000}},
          .labels = std::move(labels),
          .devices = {"gpu"}};
}

// A cluster to which jobs come one at a time.
class PackedCluster {
 public:
  explicit PackedCluster(const std::vector<Server>& servers, const std::string& policy = "pack")
      : planner_(std::make_unique<Cluster>(), {policy, absl::InfiniteDuration()}),
        reporter_(planner_.cluster(), {}) {
    Run(Apply{{servers}});
  }

  Planner& planner() { return planner_; }
  const DemandMix& mix() const { return planner_.cluster().demand_mix(); }

  // Returns where tasks were granted: each as "server", or "server:0,1" with its cards.
  std::vector<std::string> Run(const Command& command) {
    const Plan plan = planner_.Execute(command, {}).value();
    planner_.Confirm();
    std::vector<std::string> places;
    for (const Change& change : plan.changes) {
      const auto* grant = std::get_if<TaskGranted>(&change);
      if (grant == nullptr) continue;
      places.push_back(grant->server);
      for (const auto& [resource, units] : grant->devices) {
        absl::StrAppend(&places.back(), ":", absl::StrJoin(units, ","));
      }
    }
    return places;
  }

  // Without max_tasks the job has one task.
  std::vector<std::string> Submit(Framework job) {
    if (job.name.empty()) job.name = absl::StrCat("job-", ++jobs_);
    job.max_tasks = job.max_tasks.value_or(1);
    return Run(Apply{{{}, {job}}, /*allocate=*/true});
  }

  // Jobs that come, and are gone again before the next.
  void Pass(Framework job, int count = 1) {
    job.name = "passing";
    for (int i = 0; i < count; ++i) {
      Submit(job);
      Run(RemoveFramework{job.name, /*force=*/true});
    }
  }

  // Takes room without a say in where, as a task that was there first.
  void Occupy(const std::string& server, const Resources& demand, const Devices& devices = {}) {
    const std::string name = absl::StrCat("job-", ++jobs_);
    Run(Apply{{{}, {{.name = name, .demand = demand, .max_tasks = 0}}}});
    Run(Adopt{{{name, server, 1, devices}}});
  }

  Milli Fragmented(const std::string& resource) {
    for (const ResourceTotal& total : reporter_.Summarize().resources) {
      if (total.name == resource) return static_cast<Milli>(total.fragmented);
    }
    return -1;
  }

 private:
  Planner planner_;
  Reporter reporter_;
  int jobs_ = 0;
};

}  // namespace fairfill::test
