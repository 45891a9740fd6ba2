// `guided` as the service runs it: jobs do not wait for the solver.

#include <gtest/gtest.h>

#include <semaphore>
#include <thread>

#include "absl/strings/str_cat.h"
#include "tests/core/planner_checks.h"

namespace fairfill::test {
namespace {

class BackgroundRefresh : public testing::TestWithParam<bool> {
 protected:
  BackgroundRefresh() {
    planner_.RefreshOptimumInBackground();
    ClusterSpec spec;
    for (int i = 0; i < 600; ++i) spec.servers.push_back({absl::StrCat("s", i), {{"cpu", 2000}}});
    if (GetParam()) spec.queues = {{"team"}};
    Run(Apply{spec});
  }

  Framework Job(const std::string& name, std::optional<std::int64_t> tasks) const {
    return {.name = name,
            .demand = {{"cpu", 1000}},
            .max_tasks = tasks,
            .queue = GetParam() ? "team" : ""};
  }

  void Run(const Command& command) { RunToEnd(planner_, command, now_); }
  void Submit(const Framework& job) { Run(Apply{{{}, {job}}, /*allocate=*/true}); }
  std::int64_t TasksOf(const std::string& name) const {
    return FrameworkNamed(planner_.cluster(), name).task_count;
  }

  int solves_ = 0;
  absl::Time now_;
  Planner planner_{
      std::make_unique<Cluster>(),
      {.policy = "guided", .hold_back_after = absl::InfiniteDuration(), .solver_timer = [this] {
         ++solves_;
         return [] { return false; };
       }}};
};

TEST_P(BackgroundRefresh, JobsStartWithoutASolveEach) {
  for (int i = 0; i < 50; ++i) {
    Submit(Job(absl::StrCat("job-", i), 3));
    EXPECT_EQ(TasksOf(absl::StrCat("job-", i)), 3);
    if (i % 2 == 1) Run(RemoveFramework{absl::StrCat("job-", i - 1), /*force=*/true});
  }
  EXPECT_LE(solves_, 2) << "the first, and one refresh while the clock stands still";
}

TEST_P(BackgroundRefresh, ALargeFillWaitsForItsOwnOptimum) {
  Submit(Job("first", 1));
  Framework heavy = Job("heavy", std::nullopt);
  heavy.weight = 2000;
  Run(SetMaxTasks{"first", 0});
  Run(Release{.framework = "first"});
  Run(Apply{{{}, {heavy, Job("light", std::nullopt)}}, /*allocate=*/true});
  EXPECT_EQ(TasksOf("heavy"), 800);
  EXPECT_EQ(TasksOf("light"), 400);
}

TEST_P(BackgroundRefresh, ANewcomerGetsTheGapsOnceTheOptimumKnowsIt) {
  Submit(Job("early", std::nullopt));
  Submit(Job("late", std::nullopt));
  for (int tries = 0; tries < 6000 && TasksOf("late") == 0; ++tries) {
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
    now_ += absl::Seconds(1);
    Run(Tick{});
    Run(Release{.framework = "early", .count = 1, .refill = true});
    ASSERT_EQ(TasksOf("early") + TasksOf("late"), 1200) << "no room stays unused meanwhile";
  }
  for (int i = 0; i < 20; ++i) Run(Release{.framework = "early", .count = 1, .refill = true});
  EXPECT_EQ(TasksOf("late"), 21);
}

INSTANTIATE_TEST_SUITE_P(WithAndWithoutQueues, BackgroundRefresh, testing::Bool());

}  // namespace
}  // namespace fairfill::test
