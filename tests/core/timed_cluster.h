#pragma once

#include <gmock/gmock.h>

#include "absl/strings/str_cat.h"
#include "fairfill/scheduler.h"
#include "tests/core/planner_checks.h"

namespace fairfill::test {

// A cluster of servers s0, s1 and so on, with a clock that stops whenever something is due.
class TimedCluster : public testing::TestWithParam<std::string> {
 protected:
  using Names = std::vector<std::string>;

  void Build(int servers, Milli cpus, absl::Duration usage_half_life = absl::InfiniteDuration()) {
    scheduler_ =
        Scheduler::Create({.policy = GetParam(), .usage_half_life = usage_half_life}).value();
    ClusterSpec spec;
    for (int i = 0; i < servers; ++i)
      spec.servers.push_back({absl::StrCat("s", i), Cpus(cpus), {{"odd", absl::StrCat(i % 2)}}});
    Run(Apply{spec});
  }

  static Resources Cpus(Milli count) { return {{"cpu", count * kMilliPerUnit}}; }

  static Framework Job(std::string name, std::int64_t tasks, Milli cpus,
                       absl::Duration expected = {}) {
    return {.name = std::move(name),
            .demand = Cpus(cpus),
            .max_tasks = tasks,
            .expected_runtime = expected,
            .remove_when_done = true};
  }
  static Framework Gang(std::string name, std::int64_t tasks, Milli cpus,
                        absl::Duration expected = {}) {
    Framework gang = Job(std::move(name), tasks, cpus, expected);
    gang.min_tasks = tasks;
    return gang;
  }
  static Framework In(std::string queue, Framework job) {
    job.queue = std::move(queue);
    return job;
  }

  void Run(const Command& command) {
    for (bool more = true; more;) {
      const absl::StatusOr<Plan> plan = scheduler_->Execute(command, now_);
      ASSERT_EQ(plan.status(), absl::OkStatus());
      for (const Change& change : plan->changes) {
        if (const auto* end = std::get_if<TaskEnded>(&change))
          ends_.emplace_back(end->reason, now_ - kStart);
      }
      more = plan->more;
    }
  }
  std::string Refusal(const Command& command) {
    return std::string(scheduler_->Execute(command, now_).status().message());
  }
  void Submit(std::vector<Framework> jobs) {
    Run(Apply{{.frameworks = std::move(jobs)}});
    Run(Allocate{});
  }
  void Complete(const std::string& name) {
    Run(Release{.framework = name, .completed = true, .refill = true});
  }

  void PassTo(absl::Duration time) {
    while (now_ < kStart + time) {
      now_ = std::min(kStart + time, scheduler_->NextDueTime());
      Run(Tick{});
      Run(Allocate{});
    }
  }

  Names Where(const std::string& name) const {
    Names servers;
    for (const Task& task : scheduler_->ListTasks(name)) servers.push_back(task.server);
    std::ranges::sort(servers);
    return servers;
  }
  Explanation Explain(const std::string& name) const { return scheduler_->Explain(name).value(); }

  static constexpr absl::Time kStart = absl::FromUnixSeconds(1'800'000'000);
  std::unique_ptr<Scheduler> scheduler_;
  absl::Time now_ = kStart;
  std::vector<std::pair<EndReason, absl::Duration>> ends_;
};

}  // namespace fairfill::test
