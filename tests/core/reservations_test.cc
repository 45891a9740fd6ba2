// What reservations cost, and what they promise.

#include "tests/core/timed_cluster.h"

namespace fairfill::test {
namespace {

using absl::Hours;
using absl::Minutes;
using testing::IsEmpty;
using testing::SizeIs;

using Reservations = TimedCluster;

TEST_P(Reservations, RoomUnderALimitIsKeptAndLent) {
  Build(4, 8);
  Run(Apply{{.queues = {{.name = "q", .limit = Cpus(8)}}}});
  Submit({In("q", Job("running", 1, 4, Hours(1)))});
  Submit({In("q", Gang("wide", 8, 1, Hours(1)))});
  PassTo(Minutes(2));
  Submit({In("q", Job("slow", 1, 2, Hours(3))), In("q", Job("quick", 1, 2, Minutes(9))),
          Job("other", 3, 8)});
  EXPECT_THAT(Where("slow"), IsEmpty());
  EXPECT_EQ(Explain("slow").limiting_queue, "q");
  EXPECT_THAT(Where("quick"), SizeIs(1));
  EXPECT_THAT(Where("other"), SizeIs(testing::Ge(2)));
  Run(Reallocate{});
  EXPECT_THAT(Where("slow"), IsEmpty());
  for (const char* name : {"other", "quick", "running"}) Complete(name);
  EXPECT_THAT(Where("wide"), SizeIs(8));
}

TEST_P(Reservations, ALongBacklogUnderALimitDoesNotHideTheHolder) {
  Build(1, 64);
  Run(Apply{{.queues = {{.name = "q", .limit = Cpus(1)}}}});
  Submit({In("q", Job("running", 1, 1, Hours(1)))});
  std::vector<Framework> backlog;
  backlog.reserve(3000);
  for (int i = 0; i < 3000; ++i)
    backlog.push_back(In("q", Job(absl::StrCat("job", i), 1, 1, Hours(1))));
  Submit(backlog);
  for (int round = 1; round <= 3; ++round) {
    PassTo(Hours(round));
    ASSERT_THAT(scheduler_->ListTasks(), SizeIs(1));
    Complete(scheduler_->ListTasks()[0].framework);
  }
}

TEST_P(Reservations, NoneKeepsTheClusterIdleForWeeks) {
  Build(100, 8);
  Submit({Job("lengthy", 1, 1, Hours(30 * 24))});
  Submit({Gang("whole", 100, 8)});
  PassTo(Hours(48));
  Submit({Job("other", 799, 1)});
  EXPECT_THAT(Where("other"), SizeIs(799));
  Complete("other");
  PassTo(Hours(29 * 24));
  EXPECT_EQ(scheduler_->GetSummary().held_back_servers, 100);
}

TEST_P(Reservations, IdleRoomIsChargedToTheQueueThatItIsKeptFor) {
  Build(1, 8, /*usage_half_life=*/Hours(1));
  Run(Apply{{.queues = {{"a"}, {"b"}}}});
  Submit({In("a", Job("running", 1, 2, Hours(9)))});
  Submit({In("b", Job("wide", 1, 8))});
  PassTo(Hours(1));
  PassTo(Hours(2));
  // Six of eight CPUs have been kept for one half-life.
  EXPECT_NEAR(scheduler_->ListQueues().at(1).past_share, 0.375, 1e-6);
}

TEST_P(Reservations, NoneIsKeptBesideAService) {
  Build(1, 8);
  Framework service = Job("service", 1, 1);
  service.endless = true;
  Submit({service});
  Submit({Job("whole", 1, 8)});
  PassTo(Hours(48));
  Submit({Job("more", 3, 1)});
  EXPECT_THAT(Where("more"), SizeIs(3));
}

TEST_P(Reservations, OnlyTheNextJobForSomeRoomIsToldAStart) {
  Build(1, 8);
  Submit({Job("running", 1, 8, Hours(1))});
  Submit({Job("first", 1, 8, Hours(5)), Job("second", 1, 8, Hours(5))});
  for (const int minutes : {0, 5}) {
    PassTo(Minutes(minutes));
    EXPECT_EQ(Explain("first").expected_start_time, kStart + Hours(1));
    EXPECT_EQ(Explain("second").expected_start_time, std::nullopt);
  }
}

TEST_P(Reservations, AGangMayHaveAHundredThousandTasks) {
  Build(1000, 100);
  Submit({Job("running", 1, 1, Hours(1))});
  Submit({Gang("huge", 100'000, 1)});
  PassTo(Minutes(2));
  EXPECT_EQ(Explain("huge").expected_start_time, kStart + Hours(1));
  Complete("running");
  EXPECT_EQ(scheduler_->GetSummary().tasks, 100'000);
}

INSTANTIATE_TEST_SUITE_P(EveryPolicy, Reservations, testing::ValuesIn(PolicyNames()), TestNameOf);

}  // namespace
}  // namespace fairfill::test
