#include "server/pipeline/side_planner.h"

#include <gtest/gtest.h>

#include <semaphore>

#include "absl/strings/str_cat.h"
#include "server/pipeline/periodic_tasks.h"
#include "tests/pipeline/on_disk.h"

namespace fairfill::server::test {
namespace {

// `early` holds all of ten servers with two places each, and `late` waits.
class PlanningBeside : public testing::Test {
 protected:
  PlanningBeside() {
    ClusterSpec spec = {{}, {{"early", {{"cpu", 1000}}}}};
    for (int i = 0; i < 10; ++i) spec.servers.push_back({absl::StrCat("s", i), {{"cpu", 2000}}});
    Call({.action = Command(Apply{spec, /*allocate=*/true})});
    Call({.action = Command(Apply{{{}, {{"late", {{"cpu", 1000}}}}}})});
  }

  // Its reply, once there is one, is added to `replies`.
  void Call(Write write) {
    write.encode_reply = [](const Outcome& outcome) {
      return absl::StrCat(outcome.plan.evictions, outcome.plan.more ? " and more" : "");
    };
    write.finish = [this](const absl::StatusOr<std::string>& reply) {
      replies.push_back(reply.ok() ? *reply : std::string(reply.status().message()));
    };
    side.Stage(std::move(write), now);
    committer.Commit();
  }

  void CallReallocate(const std::string& caller = "", const std::string& id = "") {
    Call({.caller = caller, .request_id = id, .action = Command(Reallocate{})});
  }

  void AwaitPlan() { ASSERT_TRUE(woken.try_acquire_for(std::chrono::minutes(1))); }

  void Advance() {
    side.Advance(now);
    committer.Commit();
  }

  std::int64_t TasksOf(const std::string& name) const {
    const Cluster& cluster = committer.planner().cluster();
    return cluster.framework(cluster.frameworks().Find(name)).task_count;
  }

  using Replies = std::vector<std::string>;
  Replies TakeReplies() { return std::exchange(replies, {}); }

  const ScratchDirectory directory;
  OnDisk disk{directory.path()};
  Committer committer{*disk.store, disk.replica, disk.observer, {"drf", absl::InfiniteDuration()}};
  std::counting_semaphore<> woken{0};
  SidePlanner side{committer,
                   disk.replica,
                   {"drf", absl::InfiniteDuration()},
                   {.least_objects = 1, .changes_per_slice = 8},
                   [this] { woken.release(); }};
  absl::Time now = absl::FromUnixSeconds(1'800'000'000);
  Replies replies;
};

TEST_F(PlanningBeside, AQuietServiceCommitsThePlanWhole) {
  replies.clear();
  CallReallocate("", "first");
  EXPECT_EQ(replies, Replies());
  AwaitPlan();
  Advance();
  EXPECT_EQ(TasksOf("late"), 10);
  CallReallocate("", "first");
  EXPECT_EQ(TakeReplies(), Replies({"10", "10"})) << "a retry is answered without a plan";
  CallReallocate();
  AwaitPlan();
  Advance();
  EXPECT_EQ(TakeReplies(), Replies({"0"}));
}

TEST_F(PlanningBeside, OtherWritesGoOnAndThePlanComesInSlices) {
  replies.clear();
  CallReallocate();
  Call({.action = Command(Heartbeat{"late"})});
  EXPECT_EQ(TakeReplies(), Replies({"0"}));
  AwaitPlan();
  Advance();
  CallReallocate("another");
  CallReallocate();
  CallReallocate();
  EXPECT_EQ(TakeReplies(), Replies({"4 and more", "4 and more", "2"}));
  EXPECT_EQ(TasksOf("late"), 10);
  Advance();
  AwaitPlan();
  Advance();
  EXPECT_EQ(TakeReplies(), Replies({"0"})) << "the other caller has had to wait";
}

TEST_F(PlanningBeside, NothingIsEvictedForWhoHasGoneMeanwhile) {
  CallReallocate();
  AwaitPlan();
  Call({.action = Command(RemoveFramework{"late"})});
  replies.clear();
  Advance();
  for (int call = 0; call < 3; ++call) CallReallocate();
  EXPECT_EQ(TakeReplies(), Replies({"0 and more", "0 and more", "0 and more", "0"}))
      << "a plan that was overtaken is made again, by the writer";
  EXPECT_EQ(TasksOf("early"), 20);
}

TEST_F(PlanningBeside, DryRunsAndRefusalsChangeNothing) {
  replies.clear();
  Call({.dry_run = true, .action = Command(Reallocate{})});
  Call({.action = Command(Reallocate{.options = {"no-such"}})});
  for (int call = 0; call < 2; ++call) {
    AwaitPlan();
    Advance();
  }
  ASSERT_EQ(replies.size(), 2);
  EXPECT_EQ(replies[0], "10");
  EXPECT_NE(replies[1].find("no-such"), std::string::npos);
  EXPECT_EQ(TasksOf("early"), 20);
}

TEST_F(PlanningBeside, APlanThatWasNotCarriedOutIsNotTakenForAnEarlierOutcome) {
  Call({.action =
            Command(Apply{{{}, {{.name = "late", .demand = {{"cpu", 1000}}, .priority = 1}}}})});
  replies.clear();
  Call({.action = Command(Reallocate{}),
        .authorize = [](const Cluster& /*cluster*/) { return absl::PermissionDeniedError("no"); }});
  CallReallocate();
  for (int call = 0; call < 2; ++call) {
    AwaitPlan();
    Advance();
  }
  EXPECT_EQ(TakeReplies(), Replies({"no", "20"}));
}

TEST_F(PlanningBeside, AllAreAnsweredBeforeTheServiceStops) {
  replies.clear();
  CallReallocate();
  CallReallocate("another");
  side.Finish(now);
  committer.Commit();
  EXPECT_EQ(TakeReplies(), Replies({"10", "0"}));
}

TEST_F(PlanningBeside, TheTimerWaitsForItsPlanAndFollowsItToTheEnd) {
  PeriodicTasks periodic(committer, {.reallocate_every = absl::Seconds(1)}, now, &side);
  for (int batch = 0; batch < 3; ++batch) EXPECT_FALSE(periodic.Stage(now += absl::Seconds(2)));
  Call({.action = Command(Heartbeat{"late"})});
  AwaitPlan();
  Advance();
  EXPECT_EQ(TasksOf("late"), 4);
  for (const bool goes_on : {true, false}) {
    EXPECT_EQ(periodic.Stage(now), goes_on);
    committer.Commit();
  }
  EXPECT_EQ(TasksOf("late"), 10);
}

}  // namespace
}  // namespace fairfill::server::test
