// A long backlog bounds the work of reviews and backfill. Large and short jobs must still start.

#include "absl/strings/str_cat.h"
#include "scheduler_core/reserve/backfill.h"
#include "tests/core/planner_checks.h"

namespace fairfill::test {
namespace {

class LongBacklog : public testing::Test {
 protected:
  // Half of each server is in use for an hour. Slow jobs would like the other halves.
  void Start(int servers, int wide_jobs) {
    ClusterSpec spec;
    for (int i = 0; i < servers; ++i)
      spec.servers.push_back({absl::StrCat("s", i), {{"cpu", 8000}}});
    spec.frameworks = {Job("running", 4000, absl::Hours(1))};
    spec.frameworks[0].max_tasks = servers;
    spec.frameworks[0].max_per_server = 1;
    Run(Apply{spec, /*allocate=*/true});
    Submit("wide", wide_jobs, 8000, absl::Hours(1));
    for (std::size_t held = 0; std::cmp_less(held, wide_jobs);) {
      now_ += absl::Seconds(61);
      Run(Allocate{});
      ASSERT_GT(Held(), held);
      held = Held();
    }
    Submit("slow", 2 * kLongBacklog, 4000, absl::Hours(3));
  }

  static Framework Job(std::string name, Milli cpu, absl::Duration runtime) {
    Framework job = {.name = std::move(name), .demand = {{"cpu", cpu}}, .max_tasks = 1};
    job.expected_runtime = runtime;
    return job;
  }

  void Submit(const char* kind, int count, Milli cpu, absl::Duration runtime) {
    ClusterSpec spec;
    for (int i = 0; i < count; ++i)
      spec.frameworks.push_back(Job(absl::StrCat(kind, i), cpu, runtime));
    Run(Apply{spec});
  }

  std::int64_t TasksOf(std::string_view kind) const {
    std::int64_t tasks = 0;
    for (const auto& [name, slot] : planner_.cluster().frameworks().in_order())
      tasks += name.starts_with(kind) ? planner_.cluster().framework(slot).task_count : 0;
    return tasks;
  }

  std::size_t Held() const { return planner_.cluster().reserving().size(); }
  void Run(const Command& command) { RunToEnd(planner_, command, now_); }

  void AllocateAfter(absl::Duration pause) {
    now_ += pause;
    Run(Allocate{});
  }

  Planner planner_{std::make_unique<Cluster>(), {}};
  absl::Time now_ = absl::FromUnixSeconds(1000);
};

TEST_F(LongBacklog, TheLastInLineBackfillsIfItIsShort) {
  Start(1, 1);
  AllocateAfter(absl::Seconds(1));
  Submit("quick", 1, 4000, absl::Minutes(10));
  AllocateAfter(absl::Seconds(1));
  EXPECT_EQ(TasksOf("quick"), 1);
  EXPECT_EQ(TasksOf("slow"), 0);

  Run(Release{.framework = "quick0", .completed = true, .refill = true});
  Run(Release{.framework = "running", .completed = true, .refill = true});
  EXPECT_EQ(TasksOf("wide"), 1);
}

TEST_F(LongBacklog, AServiceSpacesItsReviews) {
  planner_.reviews().SpaceOutLongBacklogs();
  Start(1, 1);
  AllocateAfter(absl::Seconds(1));
  Submit("quick", 1, 4000, absl::Minutes(10));
  AllocateAfter(absl::Milliseconds(300));
  EXPECT_EQ(TasksOf("quick"), 0);
  AllocateAfter(absl::Milliseconds(200));
  EXPECT_EQ(TasksOf("quick"), 1);
}

TEST_F(LongBacklog, TheLibraryReviewsAtEachAllocate) {
  Start(1, 1);
  AllocateAfter(absl::Seconds(1));
  Submit("quick", 1, 4000, absl::Minutes(10));
  AllocateAfter(absl::ZeroDuration());
  EXPECT_EQ(TasksOf("quick"), 1);
}

TEST_F(LongBacklog, ATickDoesNotTakeTheReviewOfAnAllocate) {
  planner_.reviews().SpaceOutLongBacklogs();
  Start(1, 1);
  AllocateAfter(absl::Seconds(1));
  Submit("quick", 1, 4000, absl::Minutes(10));
  now_ += absl::Minutes(1);
  Run(Tick{});
  AllocateAfter(absl::ZeroDuration());
  EXPECT_EQ(TasksOf("quick"), 1);
}

TEST_F(LongBacklog, AFillInPagesStillBackfills) {
  planner_.reviews().SpaceOutLongBacklogs();
  Start(1, 1);
  AllocateAfter(absl::Seconds(1));
  Submit("quick", 1, 4000, absl::Minutes(10));
  Run(Apply{
      {{{"disks", {{"disk", 200'000'000}}}}, {{.name = "many", .demand = {{"disk", 1000}}}}}});
  now_ += absl::Seconds(1);
  ASSERT_TRUE(planner_.Execute(Allocate{}, now_).value().more);
  planner_.Confirm();
  Run(Allocate{});
  EXPECT_EQ(TasksOf("quick"), 1);
}

TEST_F(LongBacklog, JobsThatALimitHoldsBackDoNotCrowdOutTheRest) {
  Start(1, 1);
  Queue capped = {"capped"};
  capped.limit = {{"cpu", 1000}};
  ClusterSpec spec = {.queues = {capped}};
  for (std::size_t i = 0; i < kLongBacklog; ++i) {
    spec.frameworks.push_back(Job(absl::StrCat("capped", i), 4000, absl::Minutes(1)));
    spec.frameworks.back().queue = capped.name;
  }
  Run(Apply{spec});
  Submit("quick", 1, 4000, absl::Minutes(10));
  AllocateAfter(absl::Seconds(1));
  EXPECT_EQ(TasksOf("quick"), 1);
}

TEST_F(LongBacklog, HopelessJobsDoNotKeepOthersFromAReservation) {
  // So many servers that a review makes fewer forecasts than there are hopeless jobs.
  ClusterSpec spec;
  for (int i = 0; i < 20'000; ++i) spec.servers.push_back({absl::StrCat("s", i), {{"cpu", 8000}}});
  spec.servers.push_back({"disks", {{"disk", 8000}}});
  spec.frameworks = {{.name = "service", .demand = {{"cpu", 5000}}, .max_tasks = 20'000},
                     Job("running", 0, absl::Hours(1))};
  spec.frameworks[0].preemptible = false;
  spec.frameworks[1].demand = {{"disk", 4000}};
  Run(Apply{spec});
  Run(Allocate{});
  now_ += absl::Seconds(1);
  Submit("hopeless", 40, 8000, absl::Hours(1));
  now_ += absl::Seconds(1);
  Framework wide = Job("wide", 0, absl::Hours(1));
  wide.demand = {{"disk", 8000}};
  wide.priority = -1;
  Run(Apply{{.frameworks = {wide}}});

  AllocateAfter(absl::Seconds(61));
  ASSERT_EQ(Held(), 0);
  AllocateAfter(absl::Seconds(1));
  EXPECT_EQ(Held(), 1);
}

TEST_F(LongBacklog, EveryReservedServerIsLentInTheEnd) {
  Start(1000, 100);
  AllocateAfter(absl::Seconds(1));
  ASSERT_EQ(TasksOf("slow"), 900);
  Submit("quick", 100, 4000, absl::Minutes(10));
  for (int review = 0; review < 100 && TasksOf("quick") < 100; ++review) {
    now_ += absl::Seconds(1);
    ASSERT_TRUE(planner_.reviews().IsFillOwed(planner_.cluster(), absl::ToUnixMillis(now_)));
    Run(Allocate{});
  }
  EXPECT_EQ(TasksOf("quick"), 100);
  EXPECT_EQ(TasksOf("slow"), 900);
}

}  // namespace
}  // namespace fairfill::test
