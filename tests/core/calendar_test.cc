// Time limits and windows.

#include "tests/core/timed_cluster.h"

namespace fairfill::test {
namespace {

using absl::Hours;
using absl::Minutes;
using testing::AllOf;
using testing::Contains;
using testing::Each;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Pair;
using testing::SizeIs;

using TimeLimits = TimedCluster;

TEST_P(TimeLimits, ATaskGetsItsGracePeriodWhateverProtectsItAndCountsAsDone) {
  Build(1, 1);
  Framework job = Job("job", 2, 1);
  job.max_runtime = Hours(1);
  job.grace_period = Minutes(5);
  job.preemptible = false;
  job.max_evicting = 0;
  Submit({job});
  PassTo(Hours(9));
  EXPECT_THAT(ends_, ElementsAre(Pair(EndReason::kTimeLimit, Minutes(65)),
                                 Pair(EndReason::kTimeLimit, Minutes(130))));
  EXPECT_THAT(scheduler_->ListFrameworks(), IsEmpty());
}

TEST_P(TimeLimits, AJobThatStopsItsLastTaskInTimeIsRemovedToo) {
  Build(1, 1);
  Framework job = Job("job", 1, 1);
  job.max_runtime = job.grace_period = Hours(1);
  Submit({job});
  PassTo(Minutes(61));
  Run(Release{.framework = "job"});
  EXPECT_THAT(scheduler_->ListFrameworks(), IsEmpty());
}

TEST_P(TimeLimits, AGangEndsWholeByItsStartAndItsShortestLimit) {
  Build(3, 1);
  std::vector<Framework> members = {Gang("driver", 1, 1), Gang("workers", 2, 1)};
  for (Framework& member : members) member.gang = "g";
  members[1].max_runtime = Hours(1);
  Submit(members);
  PassTo(Minutes(50));
  Run(Release{.framework = "workers", .count = 1, .refill = true});
  ends_.clear();
  PassTo(Hours(9));
  EXPECT_THAT(ends_, AllOf(SizeIs(3), Each(Pair(EndReason::kTimeLimit, Hours(1)))));
  EXPECT_THAT(scheduler_->ListFrameworks(), IsEmpty());
}

TEST_P(TimeLimits, AQueueSetsTheDefaultAndTheCeilingForLaterTasks) {
  Build(3, 1);
  Run(Apply{{.queues = {{.name = "a", .max_runtime = Hours(4)},
                        {.name = "a/b", .max_runtime = Hours(8)}}}});
  Framework greedy = In("a/b", Job("greedy", 1, 1));
  greedy.max_runtime = Hours(5);
  EXPECT_THAT(Refusal(Apply{{.frameworks = {greedy}}}),
              HasSubstr("must not exceed 4h, which is the max_runtime of queue \"a\""));
  Framework service = In("a/b", Job("service", 1, 1));
  service.endless = true;
  Submit({In("a/b", Job("early", 1, 1)), service});
  Run(Apply{{.queues = {{.name = "a", .max_runtime = Hours(1)}}}});
  Submit({In("a/b", Job("late", 1, 1))});
  PassTo(Hours(99));
  EXPECT_THAT(ends_, ElementsAre(Pair(EndReason::kTimeLimit, Hours(1)),
                                 Pair(EndReason::kTimeLimit, Hours(4))));
  EXPECT_THAT(Where("service"), SizeIs(1));
}

TEST_P(TimeLimits, ARunningJobCanBeGivenMoreTime) {
  Build(1, 1);
  Framework job = Job("job", 1, 1);
  job.max_runtime = Hours(1);
  Submit({job});
  job.max_runtime = Hours(3);
  Submit({job});
  PassTo(Hours(9));
  EXPECT_THAT(ends_, ElementsAre(Pair(EndReason::kTimeLimit, Hours(3))));
}

class Windows : public TimedCluster {
 protected:
  static Window From(int start, int end, const std::string& selector = "",
                     const std::string& queue = "") {
    return {.name = absl::StrCat("w", start, selector, queue),
            .selector = selector,
            .start_time = kStart + Hours(start),
            .end_time = kStart + Hours(end),
            .queue = queue};
  }
  void Put(const Window& window) { Run(Apply{{.windows = {window}}}); }
};

TEST_P(Windows, OnlyWorkThatEndsInTimeStartsBeforeOne) {
  Build(1, 9);
  Put(From(2, 3));
  Framework with_grace = Job("with-grace", 1, 1, Hours(2));
  with_grace.grace_period = Minutes(1);
  Framework limited = Job("limited", 1, 1, Hours(1));
  limited.max_runtime = Hours(3);
  Submit({Job("exact", 1, 1, Hours(2)), with_grace, limited});
  EXPECT_THAT(Where("exact"), SizeIs(1));
  for (const char* name : {"with-grace", "limited"}) {
    const Explanation why = Explain(name);
    EXPECT_EQ(why.verdict, Verdict::kHeldByPolicy);
    EXPECT_EQ(why.obstacles.at(0).obstacle, Obstacle::kWindow);
    EXPECT_THAT(why.advice, Contains(HasSubstr("Wait for window w2")));
  }
  PassTo(Minutes(179));
  EXPECT_THAT(scheduler_->ListTasks(), IsEmpty());
  PassTo(Hours(3));
  EXPECT_THAT(scheduler_->ListTasks(), SizeIs(3));
  EXPECT_THAT(scheduler_->ListWindows(), IsEmpty());
}

TEST_P(Windows, WorkOfUnknownLengthGoesThereLast) {
  Build(6, 2);
  Put(From(2, 3, "odd=0"));
  Framework spread = Job("spread", 2, 1);
  spread.topology = {{.rule = TopologyRuleKind::kSpread, .soft = true}};
  for (const Framework& job : {Gang("gang", 2, 1), Job("plain", 2, 1), spread}) {
    Submit({job});
    EXPECT_THAT(Where(job.name), AllOf(SizeIs(2), Each(testing::AnyOf("s1", "s3", "s5"))))
        << job.name;
  }
  Submit({Job("rest", 6, 1)});
  EXPECT_THAT(Where("rest"), SizeIs(6));
}

TEST_P(Windows, AGangLeavesWholeAGracePeriodBeforeAndIsSparedIfTheWindowGoes) {
  Build(2, 1);
  Framework gang = Gang("gang", 2, 1);
  gang.grace_period = Minutes(10);
  Submit({gang});
  Put(From(1, 2, "odd=1"));
  EXPECT_EQ(scheduler_->ListWindows().at(0).tasks_to_evict, 2);
  PassTo(Minutes(55));
  EXPECT_EQ(scheduler_->GetSummary().evicting_tasks, 2);
  Run(RemoveWindow{"w1odd=1"});
  EXPECT_EQ(scheduler_->GetSummary().evicting_tasks, 0);
  Put(From(2, 3, "odd=1"));
  PassTo(Hours(3));
  EXPECT_THAT(ends_, AllOf(SizeIs(2), Each(Pair(EndReason::kWindow, Hours(2)))));
  EXPECT_THAT(Where("gang"), SizeIs(2));
}

TEST_P(Windows, OneSaysBeforehandWhatItCannotEvict) {
  Build(1, 3);
  std::vector<Framework> jobs = {Job("fixed", 1, 1), Job("young", 1, 1), Job("old", 1, 1)};
  jobs[0].preemptible = false;
  jobs[1].min_runtime = Hours(3);
  jobs[2].min_runtime = Hours(1);
  Submit(jobs);
  Put(From(2, 9));
  const WindowStatus status = scheduler_->ListWindows().at(0);
  EXPECT_EQ(status.tasks_to_evict, 1);
  EXPECT_THAT(status.stuck,
              ElementsAre(testing::FieldsAre("fixed", "s0", 1, StuckReason::kNotPreemptible),
                          testing::FieldsAre("young", "s0", 1, StuckReason::kMinRuntime)));
  PassTo(Hours(3));
  EXPECT_THAT(ends_,
              ElementsAre(Pair(EndReason::kWindow, Hours(2)), Pair(EndReason::kWindow, Hours(3))));
}

TEST_P(Windows, ABookingIsForItsSubtreeAndAWindowForNobodyWins) {
  Build(1, 2);
  Run(Apply{
      {.queues = {{"course/a"}, {"courses"}}, .windows = {From(0, 5, "", "course"), From(1, 2)}}});
  Submit({In("course/a", Job("booked", 1, 1)), In("courses", Job("other", 1, 1))});
  EXPECT_THAT(Where("booked"), SizeIs(1));
  PassTo(Minutes(90));
  EXPECT_THAT(scheduler_->ListTasks(), IsEmpty());
  PassTo(Hours(4));
  EXPECT_THAT(Where("booked"), SizeIs(1));
  EXPECT_THAT(Where("other"), IsEmpty());
}

TEST_P(Windows, AServerThatJoinsLaterIsCoveredToo) {
  Build(0, 1);
  Put(From(0, 1, "odd=1"));
  Submit({Job("job", 2, 1)});
  Run(Apply{{{{"a", Cpus(1), {{"odd", "1"}}}, {"b", Cpus(1)}}}, true});
  EXPECT_THAT(Where("job"), ElementsAre("b"));
}

TEST_P(Windows, NoRoomIsReservedThatAWindowWillHaveClosed) {
  Build(2, 2);
  Framework first = Job("first", 1, 1, Hours(2));
  Framework second = Job("second", 1, 1, Hours(4));
  first.servers = {"s0"};
  second.servers = {"s1"};
  Submit({first, second});
  Put(From(3, 9, "odd=0"));
  Submit({Job("wide", 1, 2, Hours(2))});
  PassTo(Minutes(2));
  EXPECT_EQ(scheduler_->ListReservations().at(0).server, "s1");
  EXPECT_EQ(Explain("wide").expected_start_time, kStart + Hours(4));
}

TEST_P(Windows, BadOnesAreRefusedAndChangeNothing) {
  Build(2, 1);
  Run(Apply{{.queues = {{"a"}, {"b"}}, .windows = {From(1, 3, "odd=1", "a")}}});
  EXPECT_THAT(Refusal(Apply{{.windows = {From(2, 2)}}}), HasSubstr("end_time"));
  EXPECT_THAT(Refusal(Apply{{.windows = {From(2, 4, "", "c")}}}), HasSubstr("no such queue"));
  EXPECT_THAT(Refusal(Apply{{.windows = {From(2, 4, "", "b")}}}),
              HasSubstr("books \"s1\" for queue \"a\""));
  EXPECT_THAT(Refusal(RemoveQueue{"a"}), HasSubstr("has the window"));
  EXPECT_THAT(scheduler_->ListWindows(), SizeIs(1));
  Run(Apply{{.windows = {From(3, 4, "", "b"), From(1, 3, "odd=0", "b"), From(-2, -1)}}});
  EXPECT_THAT(scheduler_->ListWindows(), SizeIs(3));
}

INSTANTIATE_TEST_SUITE_P(EveryPolicy, TimeLimits, testing::ValuesIn(PolicyNames()), TestNameOf);
INSTANTIATE_TEST_SUITE_P(EveryPolicy, Windows, testing::ValuesIn(PolicyNames()), TestNameOf);

}  // namespace
}  // namespace fairfill::test
