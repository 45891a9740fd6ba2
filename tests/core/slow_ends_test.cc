// Eviction budgets, tasks that are stopping, and frameworks that are endless or not repaired.

#include "tests/core/racked_cluster.h"

namespace fairfill::test {
namespace {

using testing::IsEmpty;

class SlowEnds : public RackedCluster {
 protected:
  static Framework Urgent(std::int64_t tasks, Milli gpus) {
    Framework urgent = Tasks("urgent", tasks, gpus);
    urgent.priority = 9;
    return urgent;
  }
  static Framework Guarded(Framework framework, std::int64_t max_evicting) {
    framework.max_evicting = max_evicting;
    framework.eviction_budget = "web";
    framework.grace_period = absl::Seconds(30);
    return framework;
  }
  void Stop(TaskId id, bool completed) {
    Run(Release{.task_ids = {id}, .completed = completed, .grace_period = absl::Minutes(1)});
  }
};

TEST_P(SlowEnds, NobodyIsEvictedIfTheBudgetCannotFreeEnough) {
  Build({1});
  Add({Guarded(On(Tasks("a", 1, 4), {"r1-1"}), 1), Guarded(On(Tasks("b", 1, 4), {"r1-1"}), 5),
       Urgent(1, 8)});
  EXPECT_THAT(Run(Reallocate{}), IsEmpty());
}

TEST_P(SlowEnds, ABudgetSendsPreemptionToAnotherServer) {
  Build({2});
  Framework other = On(Tasks("other", 1, 8), {"r1-2"});
  other.priority = 5;
  Add({Guarded(On(Tasks("web", 2, 4), {"r1-1", "r1-1"}), 1), other, Urgent(1, 8)});
  Run(Reallocate{});
  EXPECT_EQ(Where("urgent", ""), (Counts{{"r1-2", 1}}));
  EXPECT_THAT(Job("web").marked, IsEmpty());
}

TEST_P(SlowEnds, ADrainMovesOneTaskAtATime) {
  Build({2});
  Add({Guarded(On(Tasks("web", 2, 1), {"r1-1", "r1-1"}), 1)});
  const Plan plan = planner_->Execute(SetServerState{"r1-1", ServerState::kDraining}, now_).value();
  ASSERT_EQ(plan.stuck.size(), 1);
  EXPECT_EQ(plan.stuck[0].reason, StuckReason::kMaxEvicting);
  EXPECT_EQ(Job("web").marked.size(), 1);
  for (int round = 0; round < 2; ++round) {
    now_ += absl::Seconds(30);
    Run(Tick{});
  }
  EXPECT_EQ(Where("web", ""), (Counts{{"r1-2", 2}}));
}

TEST_P(SlowEnds, RoomThatIsComingFreeIsPromisedAndNobodyIsEvicted) {
  Build({2});
  Add({On(Tasks("low", 2, 8), {"r1-1", "r1-2"}), Urgent(1, 8)});
  Stop(1, /*completed=*/true);
  Run(Reallocate{});
  EXPECT_EQ(Job("low").marked.size(), 1);
  EXPECT_EQ(Job("urgent").promised, 1);
  Run(Release{.task_ids = {1}, .completed = true});
  EXPECT_EQ(Where("urgent", ""), (Counts{{"r1-1", 1}}));
  EXPECT_EQ(Job("low").spec->max_tasks, 1);
}

TEST_P(SlowEnds, AStoppingTaskIsReplacedAtOnceAndEndsAtItsDeadline) {
  Build({2});
  Add({On(Tasks("web", 1, 8), {"r1-1"})});
  Stop(1, /*completed=*/false);
  Run(Allocate{});
  EXPECT_EQ(Job("web").task_count, 2);
  now_ += absl::Minutes(1);
  Run(Tick{});
  Run(Allocate{});
  EXPECT_EQ(Where("web", ""), (Counts{{"r1-2", 1}}));
}

TEST_P(SlowEnds, AJobThatIsDoneGoesWithItsLastStoppingTask) {
  Build({1});
  Framework job = On(Tasks("job", 1, 8), {"r1-1"});
  job.remove_when_done = true;
  Add({job});
  Stop(1, /*completed=*/true);
  now_ += absl::Minutes(1);
  Run(Tick{});
  EXPECT_EQ(cluster().frameworks().size(), 0);
}

TEST_P(SlowEnds, AStoppingTaskIsStillOneToBeNear) {
  Build({1, 1});
  Framework database = On(Tasks("database", 1, 1), {"r2-1"});
  database.groups = {"db"};
  Add({database});
  Stop(1, /*completed=*/true);
  Start({Tasks("app", 1, 1, {{TopologyRuleKind::kNear, "rack", "db"}})});
  EXPECT_EQ(Where("app"), (Counts{{"r2", 1}}));
}

TEST_P(SlowEnds, WhatIsNotRepairableStays) {
  Build({2});
  Framework job = On(Tasks("job", 2, 8), {"r1-1", "r1-1"});
  job.selector = "rack=r9";
  job.repairable = false;
  Add({job});
  EXPECT_THAT(Run(Reallocate{}), IsEmpty());
}

TEST_P(SlowEnds, NoRoomIsKeptIdleForAnEndlessTaskToEnd) {
  Build({1});
  Framework service = On(Tasks("service", 1, 1), {"r1-1"});
  service.endless = true;
  Add({service, Tasks("whole", 1, 8)});
  now_ += absl::Hours(1);
  Run(Allocate{});
  EXPECT_EQ(Job("whole").held_back, 0);
}

INSTANTIATE_TEST_SUITE_P(SomePolicies, SlowEnds, testing::Values("rps-dsf", "pack"), TestNameOf);

}  // namespace
}  // namespace fairfill::test
