#include "server/pipeline/side_solver.h"

#include <gtest/gtest.h>

#include <semaphore>

#include "absl/strings/str_cat.h"
#include "server/pipeline/periodic_tasks.h"
#include "tests/core/planner_checks.h"
#include "tests/pipeline/on_disk.h"

namespace fairfill::server::test {
namespace {

// 600 empty servers have two places each. At the optimum `heavy` has 800 and `light` 400.
class SolvingBeside : public testing::TestWithParam<bool> {
 protected:
  SolvingBeside() {
    const std::string queue = GetParam() ? "team" : "";
    ClusterSpec spec = {
        {},
        {{.name = "heavy", .demand = {{"cpu", 1000}}, .weight = 2000, .queue = queue},
         {.name = "light", .demand = {{"cpu", 1000}}, .queue = queue}},
        {{"team"}}};
    for (int i = 0; i < 600; ++i) spec.servers.push_back({absl::StrCat("s", i), {{"cpu", 2000}}});
    Call(Apply{spec});
    answers.clear();
  }

  // Its answer, once there is one, is added to `answers` as the number of tasks in the cluster.
  void Call(Command command, Write write = {}) {
    write.action = std::move(command);
    write.encode_reply = [](const Outcome& outcome) {
      return absl::StrCat(outcome.cluster.tasks().size(),
                          outcome.plan.fell_back ? " without an optimum" : "");
    };
    write.finish = [this](const absl::StatusOr<std::string>& reply) {
      answers.push_back(reply.ok() ? *reply : std::string(reply.status().message()));
    };
    side.Stage(std::move(write), now);
    committer.Commit();
  }

  void AwaitSolve() {
    ASSERT_TRUE(woken.try_acquire_for(std::chrono::minutes(1)));
    side.Advance(now);
    committer.Commit();
  }

  const FrameworkEntry& Named(const std::string& name) const {
    return fairfill::test::FrameworkNamed(committer.planner().cluster(), name);
  }
  std::int64_t HeldBy(const std::string& name) const { return Named(name).task_count; }

  using Answers = std::vector<std::string>;

  int solves = 0;
  bool solver_fails = false;
  const SchedulerOptions options = {
      .policy = "guided", .hold_back_after = absl::InfiniteDuration(), .solver_timer = [this] {
        ++solves;
        return [fails = solver_fails] { return fails; };
      }};
  const ScratchDirectory directory;
  OnDisk disk{directory.path()};
  Committer committer{*disk.store, disk.replica, disk.observer, options};
  std::counting_semaphore<> woken{0};
  SidePlanner side{committer, disk.replica, options, {}, [this] { woken.release(); }};
  absl::Time now = absl::FromUnixSeconds(1'800'000'000);
  Answers answers;
};

TEST_P(SolvingBeside, OtherWritesGoOnAndNeedNoSecondSolve) {
  Call(Allocate{});
  EXPECT_EQ(answers, Answers());
  Call(Apply{{{}, {{.name = "idle", .demand = {{"cpu", 1000}}, .max_tasks = 0}}}});
  EXPECT_EQ(answers, Answers({"0"}));
  AwaitSolve();
  EXPECT_EQ(answers, Answers({"0", "1200"}));
  EXPECT_EQ(HeldBy("heavy"), 800);
  EXPECT_EQ(solves, 1);
}

TEST_P(SolvingBeside, AWriteThatIsPutAsideLeavesNoTrace) {
  const Revision before = committer.revision();
  Call(Apply{{{{"extra", {{"cpu", 3000}}}}}, /*allocate=*/true});
  EXPECT_EQ(committer.revision(), before);
  EXPECT_EQ(committer.planner().cluster().servers().size(), 600);
  AwaitSolve();
  EXPECT_EQ(HeldBy("heavy"), 802);
  EXPECT_EQ(HeldBy("light"), 401);
}

TEST_P(SolvingBeside, AnOptimumForOtherServersIsNotFollowed) {
  Call(Allocate{});
  Call(RemoveServer{"s0"});
  Call(Apply{{{{"s1", {{"cpu", 1000}}}}}});
  AwaitSolve();
  EXPECT_EQ(HeldBy("heavy"), 798);
  EXPECT_EQ(HeldBy("light"), 399);
  EXPECT_EQ(solves, 2);
}

TEST_P(SolvingBeside, AFrameworkThatChangesMeanwhileGetsItsNewDue) {
  Call(Allocate{});
  Framework heavy = *Named("heavy").spec;
  heavy.weight = 3000;
  Call(Apply{{{}, {heavy}}});
  AwaitSolve();
  EXPECT_EQ(HeldBy("heavy"), 900);
  EXPECT_EQ(HeldBy("light"), 300);
}

TEST_P(SolvingBeside, AReallocationSolvesForTheClusterThatItPlansOn) {
  Call(Reallocate{});
  EXPECT_EQ(answers, Answers({"1200"}));
}

TEST_P(SolvingBeside, ARetryMeanwhileIsCarriedOutOnce) {
  const Revision before = committer.revision();
  Call(Allocate{}, {.dry_run = true});
  for (int call = 0; call < 2; ++call) Call(Allocate{}, {.request_id = "fill"});
  side.Finish(now);
  committer.Commit();
  EXPECT_EQ(answers, Answers({"1200", "1200", "1200"}));
  EXPECT_EQ(committer.revision(), before + 1);
}

TEST_P(SolvingBeside, AFailedSolveFallsBack) {
  solver_fails = true;
  Call(Allocate{});
  AwaitSolve();
  EXPECT_EQ(answers, Answers({"1200 without an optimum"}));
  EXPECT_EQ(solves, 1);
}

TEST_P(SolvingBeside, AutoAllocateWaitsForItsSolve) {
  PeriodicTasks periodic(committer, {.auto_allocate = true}, now, &side);
  for (int batch = 0; batch < 3; ++batch) {
    EXPECT_FALSE(periodic.Stage(now += absl::Seconds(1)));
    committer.Commit();
  }
  EXPECT_EQ(HeldBy("heavy"), 0);
  AwaitSolve();
  EXPECT_EQ(HeldBy("heavy"), 800);
  EXPECT_EQ(solves, 1);
}

INSTANTIATE_TEST_SUITE_P(WithAndWithoutQueues, SolvingBeside, testing::Bool());

}  // namespace
}  // namespace fairfill::server::test
