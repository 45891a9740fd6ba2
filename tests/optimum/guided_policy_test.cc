// The `guided` policy, as callers of the scheduler see it.

#include <gtest/gtest.h>

#include <cmath>

#include "fairfill/optimum.h"
#include "scheduler_core/cluster/describe.h"
#include "tests/core/planner_checks.h"
#include "tests/optimum/checks.h"
#include "tests/optimum/guided_cluster.h"
#include "tests/optimum/seeded_cluster.h"

namespace fairfill::test {
namespace {

constexpr ClusterRecipe kMiddling = {.shapes = 8, .servers = 120, .frameworks = 24};

class GuidedPolicy : public testing::Test {
 protected:
  void Start(const ClusterSpec& spec) {
    spec_ = spec;
    const auto timer = [this] {
      ++solves_;
      return [this] { return out_of_time_; };
    };
    scheduler_ = Scheduler::Create({.policy = "guided",
                                    .hold_back_after = absl::InfiniteDuration(),
                                    .solver_timer = timer})
                     .value();
    Execute(Apply{spec});
  }

  Plan Execute(const Command& command) { return scheduler_->Execute(command, now_).value(); }

  // Follows `more`, and returns how many tasks ended.
  std::int64_t Finish(const Command& command) {
    std::int64_t ended = 0;
    for (bool more = true; more;) {
      const Plan plan = Execute(command);
      EXPECT_EQ(plan.policy, "guided");
      for (const Change& change : plan.changes) ended += std::holds_alternative<TaskEnded>(change);
      more = plan.more;
    }
    return ended;
  }

  std::map<std::string, std::int64_t> Tasks() const {
    std::map<std::string, std::int64_t> tasks;
    for (const FrameworkStatus& status : scheduler_->ListFrameworks()) {
      tasks[status.framework->name] = status.tasks;
    }
    return tasks;
  }

  void ExpectRatios(const Ratios& least) const {
    const Optimum optimum = SolveOptimum(spec_).value();
    const auto tasks = Tasks();
    double log_sum = 0;
    double weights = 0;
    for (std::size_t f = 0; f < optimum.tasks.size(); ++f) {
      if (optimum.tasks[f] == 0) continue;
      const Framework& framework = spec_.frameworks[f];
      const double ratio = static_cast<double>(tasks.at(framework.name)) / optimum.tasks[f];
      EXPECT_GE(ratio, least.worst) << framework.name;
      log_sum += static_cast<double>(framework.weight) * std::log(ratio);
      weights += static_cast<double>(framework.weight);
    }
    EXPECT_GE(std::exp(log_sum / weights), least.mean);
  }

  void ExpectOnRealCluster(const std::string& name, const Ratios& least) {
    const std::optional<ClusterSpec> spec = RealCluster(name);
    if (!spec) return;
    Start(*spec);
    Finish(Allocate{});
    ExpectRatios(least);
    EXPECT_LE(Finish(Reallocate{}), scheduler_->GetSummary().tasks / 50);
    ExpectRatios(least);
    EXPECT_EQ(solves_, 1);
  }

  ClusterSpec spec_;
  std::unique_ptr<Scheduler> scheduler_;
  absl::Time now_ = absl::UnixEpoch();
  int solves_ = 0;
  bool out_of_time_ = false;
};

TEST_F(GuidedPolicy, Google) { ExpectOnRealCluster("google-2011", {0.99, 0.80}); }
TEST_F(GuidedPolicy, Alibaba) { ExpectOnRealCluster("alibaba-gpu", {0.98, 0.90}); }
TEST_F(GuidedPolicy, AlibabaConstrained) {
  ExpectOnRealCluster("alibaba-gpu-constrained", {0.96, 0.45});
}

TEST_F(GuidedPolicy, StaysNearTheOptimumUnderChurnWithOneSolve) {
  Start(SeededCluster(100, kMiddling));
  Finish(Allocate{});
  Dice dice(1);
  for (int i = 0; i < 1000; ++i) {
    const std::vector<Task> tasks =
        scheduler_->ListTasks({}, spec_.servers[dice.Between(0, 119)].name);
    if (tasks.empty()) continue;
    Finish(Release{.task_ids = {tasks[dice.Between(0, std::ssize(tasks) - 1)].id}, .refill = true});
  }
  ExpectRatios({0.95, 0.6});
  EXPECT_EQ(solves_, 1);
}

TEST_F(GuidedPolicy, CompletedTasksNeedNoSolve) {
  ClusterSpec spec = PaperExample();
  for (Framework& framework : spec.frameworks) framework.max_tasks = 100;
  Start(spec);
  Finish(Allocate{});
  for (int i = 0; i < 100; ++i) {
    Finish(Release{
        .framework = spec.frameworks[0].name, .count = 1, .completed = true, .refill = true});
  }
  EXPECT_EQ(Tasks()[spec.frameworks[0].name], 0);
  EXPECT_EQ(Tasks()[spec.frameworks[1].name], 26);
  EXPECT_EQ(solves_, 1);
}

TEST_F(GuidedPolicy, ARaisedLimitIsMetFromThePricesOrByANewSolve) {
  // The sleeper is due a tenth of the server, and then a half.
  for (const auto& [weight, solves] : {std::pair(9000, 1), std::pair(1000, 2)}) {
    solves_ = 0;
    Start({{{"s", {{"cpu", 1'000'000}}}},
           {{"busy", {{"cpu", 1000}}, weight}, {"sleeper", {{"cpu", 1000}}, 1000, 0}}});
    Finish(Allocate{});
    Execute(SetMaxTasks{"sleeper", 5000});
    Finish(Release{.framework = "busy", .count = 999, .refill = true});
    EXPECT_NEAR(Tasks()["sleeper"], 1e6 / (weight + 1000), 3);
    EXPECT_EQ(solves_, solves);
  }
}

TEST_F(GuidedPolicy, ADryRunAndTheRealOneShareASolve) {
  Start(PaperExample());
  const std::size_t predicted = scheduler_->DryRun(Allocate{})->changes.size();
  EXPECT_EQ(Execute(Allocate{}).changes.size(), predicted);
  EXPECT_EQ(solves_, 1);
}

TEST_F(GuidedPolicy, FallsBackVisiblyAndLetsTheSolverRest) {
  out_of_time_ = true;
  Start(PaperExample());
  const Release release = {.framework = spec_.frameworks[0].name, .count = 1, .refill = true};
  EXPECT_EQ(Execute(Allocate{}).policy, "rps-dsf");
  EXPECT_EQ(scheduler_->GetSummary().tasks, 42);
  EXPECT_EQ(Execute(release).policy, "rps-dsf");
  EXPECT_EQ(Execute(Reallocate{}).policy, "rps-dsf");
  EXPECT_EQ(Execute(Reallocate{ReallocateMode::kFull}).policy, "rps-dsf");
  EXPECT_EQ(solves_, 1);

  now_ += absl::Minutes(1);
  EXPECT_EQ(Execute(release).policy, "rps-dsf");
  out_of_time_ = false;
  now_ += absl::Minutes(1);
  EXPECT_EQ(Execute(release).policy, "rps-dsf");
  now_ += absl::Minutes(1);
  EXPECT_EQ(Execute(release).policy, "guided");
  EXPECT_EQ(solves_, 3);
}

TEST_F(GuidedPolicy, MinimalReallocationBringsANewcomerNearItsOptimum) {
  for (int seed = 100; seed < 110; ++seed) {
    ClusterSpec spec = SeededCluster(seed, {8, 120, 12, /*constraints=*/false, /*limits=*/false});
    const ClusterSpec whole = spec;
    spec.frameworks.pop_back();
    Start(spec);
    Finish(Allocate{});
    Execute(Apply{whole});
    Finish(Reallocate{});
    EXPECT_GE(Tasks()[whole.frameworks.back().name], 0.7 * SolveOptimum(whole)->tasks.back())
        << seed;
  }
}

std::vector<std::pair<std::string, std::string>> PlacesById(const Planner& planner) {
  std::vector<std::pair<std::string, std::string>> places;
  for (const auto& [id, entry] : planner.cluster().tasks()) {
    const Task task = Describe(planner.cluster(), id);
    places.emplace_back(task.framework, task.server);
  }
  return places;
}

TEST(GuidedReplies, EndWhereOneLongFillWouldWhateverIsTriedBetween) {
  const SchedulerOptions options = {"guided", absl::InfiniteDuration()};
  for (int seed = 0; seed < 40; ++seed) {
    ClusterSpec spec = SeededCluster(seed);
    if (seed % 2 == 0)
      spec.frameworks.push_back(
          {.name = "a-gang", .demand = spec.frameworks[0].demand, .min_tasks = 3});
    Planner whole(std::make_unique<Cluster>(), options);
    RunToEnd(whole, Apply{spec});
    RunToEnd(whole, Allocate{});

    std::reverse(spec.servers.begin(), spec.servers.end());
    std::reverse(spec.frameworks.begin(), spec.frameworks.end());
    Planner paged(std::make_unique<Cluster>(), options, /*work_budget=*/100);
    RunToEnd(paged, Apply{spec});
    int replies = 1;
    for (; paged.Execute(Allocate{}, {})->more; ++replies) {
      paged.Confirm();
      ASSERT_TRUE(paged.Execute(Allocate{}, {}).ok());
      ASSERT_TRUE(paged.Execute(RemoveServer{spec.servers[0].name, true}, {}).ok());
      ASSERT_TRUE(paged.Execute(Allocate{}, {}).ok());
      paged.RevertTo(0);
    }
    EXPECT_GT(replies, 1);
    EXPECT_EQ(PlacesById(paged), PlacesById(whole)) << seed;
  }
}

TEST(GuidedReplies, SplitAGrantThatIsTooLargeForOne) {
  Planner planner(std::make_unique<Cluster>(), {"guided"});
  RunToEnd(planner, Apply{{{{"s", {{"cpu", 150'000}}}}, {{"dust", {{"cpu", 1}}}}}});
  const std::size_t first = planner.Execute(Allocate{}, {})->changes.size();
  EXPECT_LE(first, 100'000);
  EXPECT_EQ(first + RunToEnd(planner, Allocate{}).size(), 150'000);
}

TEST(GuidedReallocation, FullEndsWhereFillingAnEmptyClusterWould) {
  for (int seed = 0; seed < 40; ++seed) {
    const ClusterSpec spec = SeededCluster(seed);
    Planner fresh(std::make_unique<Cluster>(), {"guided", absl::InfiniteDuration()});
    Planner used(std::make_unique<Cluster>(), {"guided", absl::InfiniteDuration()}, 2000);
    for (Planner* planner : {&fresh, &used}) RunToEnd(*planner, Apply{spec});
    RunToEnd(fresh, Allocate{});
    RunToEnd(used, Allocate{{.policy = "coarse-drf"}});
    RunToEnd(used, Reallocate{ReallocateMode::kFull});
    EXPECT_EQ(AllocationOf(used.cluster()), AllocationOf(fresh.cluster())) << seed;
    EXPECT_TRUE(RunToEnd(fresh, Reallocate{ReallocateMode::kFull}).empty()) << seed;
  }
}

}  // namespace
}  // namespace fairfill::test
