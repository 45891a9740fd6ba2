// Topology in the passes that evict and reserve.

#include "tests/core/racked_cluster.h"

namespace fairfill::test {
namespace {

using enum TopologyRuleKind;

class TopologyPasses : public RackedCluster {
 protected:
  static Framework WithPriority(Framework framework, std::int32_t priority) {
    framework.priority = priority;
    return framework;
  }
  static Framework Lasting(Framework framework, absl::Duration runtime) {
    framework.expected_runtime = runtime;
    return framework;
  }
};

TEST_P(TopologyPasses, PreemptionClearsTheCheapestDomainAndNothingElse) {
  Build({3, 3, 3});
  Add({On(Tasks("many", 4, 1), {"r1-1", "r1-1", "r1-1", "r1-1"}),
       On(Tasks("few", 2, 8), {"r2-1", "r2-2"}), On(WithPriority(Tasks("dear", 1, 8), 5), {"r3-1"}),
       WithPriority(Gang("train", 3, 8, {{kTogether, "rack"}}), 9)});
  Run(Reallocate{});
  EXPECT_EQ(Where("train"), (Counts{{"r2", 3}}));
  EXPECT_EQ(Where("many", ""), (Counts{{"r1-1", 4}}));
  EXPECT_EQ(Where("dear", ""), (Counts{{"r3-1", 1}}));
}

TEST_P(TopologyPasses, PreemptionChoosesADomainThatTheJobCanGrowIn) {
  Build({1, 3});
  Add({On(Tasks("low", 4, 8), {"r1-1", "r2-1", "r2-2", "r2-3"}),
       WithPriority(Tasks("elastic", 3, 8, {{kTogether, "rack"}}), 9)});
  Run(Reallocate{});
  EXPECT_EQ(Where("elastic"), (Counts{{"r2", 3}}));
}

TEST_P(TopologyPasses, ASoftRuleGathersAGangWhereThatDoesNoMoreHarm) {
  Build({2, 2}, {"rack"});
  Add({On(Tasks("a", 2, 8), {"r1-1", "r2-1"}), On(Tasks("b", 2, 8), {"r1-2", "r2-2"}),
       WithPriority(Gang("train", 2, 8), 9)});
  Run(Reallocate{});
  EXPECT_THAT(Where("train"), testing::ElementsAre(testing::Pair(testing::_, 2)));
}

TEST_P(TopologyPasses, ASoftRuleEvictsNobodyMore) {
  Build({2, 2}, {"rack"});
  Add({On(Tasks("low", 2, 8), {"r1-1", "r1-2"}), On(WithPriority(Tasks("dear", 1, 8), 5), {"r2-1"}),
       WithPriority(Gang("train", 2, 8), 9)});
  Run(Reallocate{});
  EXPECT_EQ(Job("low").task_count, 1);
  EXPECT_EQ(Job("dear").task_count, 1);
}

TEST_P(TopologyPasses, NobodyIsEvictedIfNoDomainCanBeCleared) {
  Build({2, 2});
  Framework fixed = On(Tasks("fixed", 2, 1), {"r1-1", "r2-1"});
  fixed.preemptible = false;
  Add({fixed, On(Tasks("low", 2, 8), {"r1-2", "r2-2"}),
       WithPriority(Gang("train", 2, 8, {{kTogether, "rack"}}), 9)});
  EXPECT_THAT(Run(Reallocate{}), testing::IsEmpty());
}

TEST_P(TopologyPasses, PreemptionClearsADomainForEachSegment) {
  Build({2, 2, 2});
  Add({On(Tasks("low", 4, 8), {"r1-1", "r1-2", "r2-1", "r3-2"}),
       WithPriority(Gang("train", 4, 8, {{.rule = kTogether, .label = "rack", .segment_size = 2}}),
                    9)});
  Run(Reallocate{});
  EXPECT_EQ(Where("train"), (Counts{{"r2", 2}, {"r3", 2}}));
}

TEST_P(TopologyPasses, ConsolidationMovesTasksOutOfOneDomain) {
  Build({2, 2});
  Framework train = Gang("train", 2, 8, {{kTogether, "rack"}});
  train.priority = -1;
  Add({On(Tasks("small", 3, 1), {"r1-1", "r1-2", "r2-1"}), train});
  Run(Reallocate{.consolidate = true});
  EXPECT_EQ(Where("train"), (Counts{{"r2", 2}}));
  EXPECT_EQ(Where("small"), (Counts{{"r1", 3}}));
}

TEST_P(TopologyPasses, ATaskInTheWayOfApartIsEvictedAndAwaited) {
  Build({2});
  Framework noisy = On(Tasks("noisy", 1, 1), {"r1-2"});
  noisy.groups = {"noisy"};
  noisy.grace_period = absl::Seconds(30);
  Add({noisy, WithPriority(Tasks("quiet", 1, 8, {{kApart, "rack", "noisy"}}), 9)});
  Run(Reallocate{});
  Run(Allocate{});
  EXPECT_EQ(Job("noisy").marked.size(), 1);
  EXPECT_EQ(Job("quiet").promised, 1);
  now_ += absl::Seconds(30);
  Run(Tick{});
  Run(Allocate{});
  EXPECT_EQ(Job("quiet").task_count, 1);
  EXPECT_EQ(Job("noisy").task_count, 0);
}

TEST_P(TopologyPasses, AVictimOfApartIsSparedIfItsCauseGoes) {
  Build({2});
  Framework noisy = On(Tasks("noisy", 1, 1), {"r1-2"});
  noisy.groups = {"noisy"};
  noisy.grace_period = absl::Seconds(30);
  Framework quiet = WithPriority(Tasks("quiet", 1, 8, {{kApart, "rack", "noisy"}}), 9);
  quiet.servers = {"r1-1"};
  Add({noisy, quiet});
  Run(Reallocate{});
  ASSERT_EQ(Job("noisy").marked.size(), 1);
  Run(RemoveFramework{"quiet"});
  EXPECT_THAT(Job("noisy").marked, testing::IsEmpty());
}

TEST_P(TopologyPasses, ADrainKeepsAReplacementInItsDomain) {
  Build({3, 8});
  Add({On(Gang("train", 2, 8, {{kTogether, "rack"}}), {"r1-1", "r1-2"})});
  Run(SetServerState{"r1-1", ServerState::kDraining});
  EXPECT_EQ(Where("train", ""), (Counts{{"r1-2", 1}, {"r1-3", 1}}));
  const Plan plan = planner_->Execute(SetServerState{"r1-2", ServerState::kDraining}, now_).value();
  EXPECT_EQ(plan.stuck.size(), 1);
  EXPECT_EQ(Where("train"), (Counts{{"r1", 2}}));
}

TEST_P(TopologyPasses, ADrainedTaskDoesNotKeepItsOwnReplacementOut) {
  Build({2, 1});
  Add({On(Tasks("db", 2, 1, {{kApart, "rack"}}), {"r1-1", "r2-1"})});
  Run(SetServerState{"r1-1", ServerState::kDraining});
  EXPECT_EQ(Where("db", ""), (Counts{{"r1-2", 1}, {"r2-1", 1}}));
}

TEST_P(TopologyPasses, ARuleThatStopsHoldingEvictsNobody) {
  Build({1, 1});
  Add({On(Gang("train", 2, 1, {{kTogether, "rack"}}), {"r1-1", "r2-1"}),
       On(Tasks("db", 2, 1, {{kApart}}), {"r1-1", "r1-1"})});
  EXPECT_THAT(Run(Reallocate{}), testing::IsEmpty());
}

TEST_P(TopologyPasses, AStarvedGangReservesTheDomainThatFreesSoonestAndLendsIt) {
  Build({3, 3});
  Add({On(Lasting(Tasks("long", 1, 8), absl::Hours(9)), {"r1-1"}),
       On(Lasting(Tasks("brief", 2, 8), absl::Minutes(80)), {"r2-1", "r2-2"})});
  Start({Gang("train", 3, 8, {{kTogether, "rack"}})});
  now_ += absl::Minutes(5);
  Run(Allocate{});
  EXPECT_EQ(Job("train").held_back, 3);
  EXPECT_THAT(
      Explain("train").advice,
      testing::Contains(
          "It needs 3 servers in one rack; the best, r2, has 1 free and 2 more by 14:20 UTC."));

  Start({Lasting(Tasks("slow", 3, 8), absl::Hours(5))});
  EXPECT_EQ(Where("slow"), (Counts{{"r1", 2}}));
  Add({Lasting(Tasks("quick", 1, 8), absl::Minutes(10))});
  Run(Allocate{});
  EXPECT_EQ(Where("quick"), (Counts{{"r2", 1}}));
  Run(Release{.framework = "quick", .completed = true, .refill = true});
  now_ += absl::Minutes(75);
  Run(Release{.framework = "brief", .completed = true, .refill = true});
  EXPECT_EQ(Where("train"), (Counts{{"r2", 3}}));
}

TEST_P(TopologyPasses, AGangTradesServersWithAReservationToLieInOneRack) {
  Build({2, 1, 1, 3}, {"rack"});
  Add({On(Lasting(Tasks("old", 3, 8), absl::Hours(1)), {"r4-1", "r4-2", "r4-3"})});
  Start({Gang("wide", 5, 8)});
  now_ += absl::Minutes(5);
  Run(Allocate{});
  ASSERT_TRUE(cluster().server(cluster().servers().Find("r1-1")).room.holder() != kNoSlot);
  Start({Lasting(Gang("pair", 2, 8), absl::Hours(9))});
  EXPECT_EQ(Where("pair"), (Counts{{"r1", 2}}));
  EXPECT_EQ(Job("wide").held_back, 5);
  now_ += absl::Hours(1);
  Run(Release{.framework = "old", .completed = true, .refill = true});
  EXPECT_EQ(Where("wide"), (Counts{{"r2", 1}, {"r3", 1}, {"r4", 3}}));
}

TEST_P(TopologyPasses, ThePlanCheckRefusesAGrantThatBreaksARule) {
  Build({1, 1});
  Add({On(Tasks("together", 2, 1, {{kTogether, "rack"}}), {"r2-1"}),
       On(Tasks("spread", 2, 1, {{kSpread, "rack"}}), {"r1-1"}),
       Tasks("near", 1, 1, {{kNear, "rack", "absent"}}),
       On(Tasks("apart", 2, 1, {{kApart}}), {"r1-1"})});
  for (const char* name : {"together", "spread", "near", "apart"}) {
    planner_->PlantFault([&](Draft& draft) {
      draft.Grant({cluster().frameworks().Find(name), cluster().servers().Find("r1-1"), 1});
    });
    EXPECT_THAT(ErrorOf(Tick{}), testing::HasSubstr("this is a bug")) << name;
  }
}

INSTANTIATE_TEST_SUITE_P(EveryPolicy, TopologyPasses, testing::ValuesIn(PolicyNames()), TestNameOf);

}  // namespace
}  // namespace fairfill::test
