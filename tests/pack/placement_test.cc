// Known answers of the `pack` policy.

#include "tests/pack/packed_cluster.h"

namespace fairfill::test {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using testing::SizeIs;

const Resources kHalfCard = {{"cpu", 1000}, {"gpu", 500}};
const Resources kOneCard = {{"cpu", 1000}, {"gpu", 1000}};

TEST(Pack, KeepsWorkWithoutGpusFromStrandingThem) {
  for (const std::string gpu : {"gpu", "a-card"}) {
    for (const bool in_units : {false, true}) {
      for (const std::string plain : {"a", "z"}) {
        // With 14, the third task would leave less waste on the other server.
        for (const Milli plain_cpu : {24'000, 14'000}) {
          Server accelerated = {"m", {{"cpu", 12'000}, {gpu, 2000}}};
          if (in_units) accelerated.devices = {gpu};
          PackedCluster cluster({accelerated, {plain, {{"cpu", plain_cpu}}}});
          for (int i = 0; i < 3; ++i) {
            EXPECT_THAT(cluster.Submit({.demand = {{"cpu", 4000}}}), ElementsAre(plain));
          }
          for (int i = 0; i < 2; ++i) {
            EXPECT_THAT(cluster.Submit({.demand = {{"cpu", 6000}, {gpu, 1000}}}), SizeIs(1));
          }
        }
      }
    }
  }
}

TEST(Pack, SparesOnATieWhatTheTaskDoesNotUse) {
  PackedCluster cluster(
      {{"a", {{"cpu", 8000}, {"memory", 64'000}}}, {"b", {{"cpu", 8000}, {"memory", 16'000}}}});
  EXPECT_THAT(cluster.Submit({.demand = {{"cpu", 4000}}, .max_tasks = 3}),
              ElementsAre("b", "b", "a"));
}

TEST(Pack, LeavesTheCpuThatFreeCardsNeed) {
  PackedCluster cluster({GpuServer("a", 16, 2), GpuServer("b", 64, 2)});
  cluster.Pass({.demand = {{"cpu", 8000}, {"gpu", 1000}}});
  EXPECT_THAT(cluster.Submit({.demand = {{"cpu", 12'000}}}), ElementsAre("b"));
}

TEST(Pack, KeepsWholeServersFreeForJobsThatHaveEnded) {
  PackedCluster cluster({GpuServer("a", 64, 4), GpuServer("b", 64, 8)});
  cluster.Occupy("b", {{"gpu", 1000}});
  cluster.Pass({.demand = {{"gpu", 4000}}});
  EXPECT_THAT(cluster.Submit({.demand = kOneCard}), ElementsAre("b:1"));
}

TEST(Pack, ChoosesTheCardWhoseRestStaysUsable) {
  PackedCluster cluster({GpuServer("g", 64, 2)});
  cluster.Occupy("g", {{"gpu", 500}}, {{"gpu", {0}}});
  cluster.Occupy("g", {{"gpu", 200}}, {{"gpu", {1}}});
  cluster.Pass({.demand = kHalfCard}, 5);
  // The fuller card would be left with 0.2, and the other is left with a half.
  EXPECT_THAT(cluster.Submit({.demand = {{"gpu", 300}}}), ElementsAre("g:1"));
  EXPECT_THAT(cluster.Submit({.demand = kHalfCard, .max_tasks = 2}), SizeIs(2));
}

TEST(Pack, SparesTheServersThatConstrainedJobsNeed) {
  for (const auto& [needed, other] : {std::pair("a", "b"), std::pair("b", "a")}) {
    PackedCluster cluster(
        {GpuServer("a", 8, 2, {{"model", "a"}}), GpuServer("b", 8, 2, {{"model", "b"}})});
    cluster.Pass({.demand = kOneCard, .selector = absl::StrCat("model=", needed)});
    EXPECT_THAT(cluster.Submit({.demand = kOneCard}), ElementsAre(absl::StrCat(other, ":0")));
  }
}

TEST(Pack, CountsAJobThatWaitsHoweverLong) {
  PackedCluster cluster({GpuServer("a", 64, 4), GpuServer("b", 64, 8)});
  cluster.Occupy("b", {{"gpu", 1000}});
  cluster.Run(Apply{{.queues = {{.name = "held", .limit = {{"gpu", 0}}}}}});
  EXPECT_THAT(cluster.Submit({.demand = {{"gpu", 4000}}, .max_tasks = 16, .queue = "held"}),
              IsEmpty());
  cluster.Pass({.demand = kOneCard}, 1500);
  EXPECT_THAT(cluster.Submit({.demand = kOneCard}), ElementsAre("b:1"));
}

TEST(Pack, FollowsAMixThatChanges) {
  PackedCluster cluster({GpuServer("a", 64, 4), GpuServer("b", 64, 7)});
  const auto place_of_one_card = [&] {
    std::string place = cluster.Submit({.name = "probe", .demand = kOneCard}).at(0);
    cluster.Run(RemoveFramework{"probe", /*force=*/true});
    return place;
  };
  cluster.Pass({.demand = {{"gpu", 4000}}}, 1000);
  EXPECT_EQ(place_of_one_card(), "b:0");
  cluster.Pass({.demand = {{"gpu", 7000}}}, 400);
  EXPECT_EQ(place_of_one_card(), "a:0");
}

TEST(Pack, ReallocatesFullyByTheMixOfTheDay) {
  PackedCluster cluster({GpuServer("a", 64, 4), GpuServer("b", 64, 7)});
  const Reallocate full = {ReallocateMode::kFull};
  cluster.Pass({.demand = {{"gpu", 4000}}}, 1000);
  EXPECT_THAT(cluster.Submit({.demand = kOneCard}), ElementsAre("b:0"));
  EXPECT_THAT(cluster.Run(full), IsEmpty());
  cluster.Pass({.demand = {{"gpu", 7000}}}, 400);
  EXPECT_THAT(cluster.Run(full), ElementsAre("a:0"));
}

TEST(Pack, PutsAGangOnAsFewServersAsItCan) {
  PackedCluster cluster({GpuServer("a", 64, 4), GpuServer("b", 64, 4), GpuServer("c", 64, 4)});
  cluster.Occupy("b", {{"gpu", 3000}});
  cluster.Occupy("c", {{"gpu", 2000}});
  cluster.Pass({.demand = {{"gpu", 4000}}});
  EXPECT_THAT(cluster.Submit({.demand = kOneCard, .max_tasks = 3, .min_tasks = 3}),
              ElementsAre("a:0", "a:1", "a:2"));
  cluster.Run(Apply{{{GpuServer("d", 64, 4)}}});
  EXPECT_THAT(cluster.Submit({.demand = kOneCard, .max_tasks = 2, .min_tasks = 2}),
              ElementsAre("c:2", "c:3"));
}

TEST(Pack, DrainsIntoTheGaps) {
  PackedCluster cluster({GpuServer("a", 64, 4), GpuServer("b", 64, 4), GpuServer("old", 64, 4)});
  cluster.Occupy("b", {{"gpu", 3000}});
  cluster.Run(
      Apply{{{}, {{.name = "f", .demand = kOneCard, .max_tasks = 1, .running = {{"old", 1}}}}}});
  cluster.Pass({.demand = {{"gpu", 4000}}});
  EXPECT_THAT(cluster.Run(SetServerState{"old", ServerState::kDraining}), ElementsAre("b:3"));
}

TEST(Pack, ObeysMaxPerServerAmongEqualServers) {
  PackedCluster cluster({GpuServer("a", 8, 2), GpuServer("b", 8, 2), GpuServer("c", 8, 2)});
  EXPECT_THAT(cluster.Submit({.demand = kOneCard, .max_tasks = 5, .max_per_server = 1}),
              ElementsAre("a:0", "b:0", "c:0"));
}

TEST(Pack, OrdersFrameworksAsDrfDoes) {
  // The example of Ghodsi et al.
  PackedCluster cluster({{"s", {{"cpu", 9000}, {"memory", 18'000}}}});
  cluster.Run(Apply{
      {{}, {{"a", {{"cpu", 1000}, {"memory", 4000}}}, {"b", {{"cpu", 3000}, {"memory", 1000}}}}},
      /*allocate=*/true});
  const Cluster& state = cluster.planner().cluster();
  EXPECT_EQ(state.framework(state.frameworks().Find("a")).task_count, 3);
  EXPECT_EQ(state.framework(state.frameworks().Find("b")).task_count, 2);
}

}  // namespace
}  // namespace fairfill::test
