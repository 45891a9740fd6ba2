#include <gmock/gmock.h>

#include <algorithm>

#include "scheduler_core/model/limits.h"
#include "tests/optimum/checks.h"
#include "tests/optimum/guided_cluster.h"
#include "tests/optimum/seeded_cluster.h"

namespace fairfill::test {
namespace {

using guided::Grant;

constexpr ClusterRecipe kGuidedRecipe = {.shapes = 8, .servers = 120, .frameworks = 24};

std::int64_t TotalOf(const std::vector<Grant>& grants) {
  std::int64_t total = 0;
  for (const Grant& grant : grants) total += grant.tasks;
  return total;
}

void ExpectAtLeast(const GuidedCluster& cluster, const Ratios& least) {
  const Ratios ratios = cluster.RatiosToOptimum();
  EXPECT_GE(ratios.mean, least.mean);
  EXPECT_GE(ratios.worst, least.worst);
}

void ExpectRealRatios(const std::string& name, const Ratios& least) {
  const std::optional<ClusterSpec> spec = RealCluster(name);
  if (!spec) return;
  GuidedCluster cluster(*spec);
  cluster.FillAll();
  ExpectAtLeast(cluster, least);
  EXPECT_TRUE(cluster.IsFull());
}

// Tasks placed at random, within the rules.
void Clutter(GuidedCluster& cluster, Dice& dice) {
  for (std::size_t s = 0; s < cluster.spec().servers.size(); ++s) {
    for (int draw = 0; draw < 2; ++draw) {
      const std::size_t f = dice.Between(0, cluster.spec().frameworks.size() - 1);
      cluster.Add(f, s, dice.Between(0, cluster.RoomFor(f, s)));
    }
  }
}

// Ends a task of a random framework on a random server, if there is one, and refills the server.
void Churn(GuidedCluster& cluster, Dice& dice) {
  const std::size_t s = dice.Between(0, cluster.spec().servers.size() - 1);
  const std::size_t f = dice.Between(0, cluster.spec().frameworks.size() - 1);
  if (cluster.TasksOn(f, s) == 0) return;
  cluster.Add(f, s, -1);
  cluster.Fill({s});
}

TEST(GuidedOnRealClusters, Google) { ExpectRealRatios("google-2011", {0.99, 0.80}); }
TEST(GuidedOnRealClusters, Alibaba) { ExpectRealRatios("alibaba-gpu", {0.98, 0.90}); }
TEST(GuidedOnRealClusters, AlibabaConstrained) {
  ExpectRealRatios("alibaba-gpu-constrained", {0.96, 0.45});
}

TEST(Guided, PaperExample) {
  GuidedCluster cluster(PaperExample());
  cluster.FillAll();
  EXPECT_EQ(cluster.TasksOf(0), 21);
  EXPECT_EQ(cluster.TasksOf(1), 21);
}

TEST(Guided, ComesNearTheOptimumOfSeededClusters) {
  for (int seed = 100; seed < 120; ++seed) {
    SCOPED_TRACE(seed);
    GuidedCluster cluster(SeededCluster(seed, kGuidedRecipe));
    cluster.FillAll();
    ExpectAtLeast(cluster, {.mean = 0.97, .worst = 0.6});
  }
}

TEST(Guided, FollowsAnApproximateOptimum) {
  GuidedCluster cluster(SeededCluster(1, {.shapes = 500, .servers = 500, .frameworks = 30}));
  ASSERT_TRUE(cluster.optimum().approximate);
  cluster.FillAll();
  ExpectAtLeast(cluster, {.mean = 0.97, .worst = 0.6});
}

TEST(Guided, KeepsEveryRuleAndLeavesNoRoomInAPartlyFullCluster) {
  for (int seed = 0; seed < 200; ++seed) {
    SCOPED_TRACE(seed);
    GuidedCluster cluster(SeededCluster(seed, {.frameworks = 1 + seed % 40}));
    GuidedCluster twin(cluster.spec());
    Dice dice(seed);
    Dice twin_dice(seed);
    Clutter(cluster, dice);
    Clutter(twin, twin_dice);
    EXPECT_EQ(cluster.FillAll(), twin.FillAll());
    EXPECT_TRUE(cluster.IsFull());
  }
}

TEST(Guided, GrantsOnlyOnTheServersPassed) {
  GuidedCluster cluster(SeededCluster(1, {.constraints = false}));
  const std::vector<Grant> grants = cluster.Fill({7, 2});
  EXPECT_THAT(grants, testing::Not(testing::IsEmpty()));
  EXPECT_THAT(grants, testing::Each(testing::Field(&Grant::server, testing::AnyOf(2, 7))));
}

TEST(Guided, AnOverbookedResourceBarsOnlyThoseWhoNeedIt) {
  ClusterSpec spec = PaperExample();
  spec.frameworks[1].demand.erase("cpu");
  GuidedCluster cluster(spec);
  cluster.Add(0, 1, 10);
  EXPECT_THAT(cluster.Fill({1}), testing::ElementsAre(Grant{1, 1, 18}));
}

TEST(Guided, StaysNearTheOptimumUnderChurn) {
  for (int seed = 0; seed < 5; ++seed) {
    SCOPED_TRACE(seed);
    GuidedCluster cluster(SeededCluster(seed, kGuidedRecipe));
    cluster.FillAll();
    Dice dice(seed);
    for (int step = 0; step < 30'000; ++step) Churn(cluster, dice);
    ExpectAtLeast(cluster, {.mean = 0.97, .worst = 0.6});
  }
}

TEST(Guided, ChurnLeadsFromAnUnfairStartToTheOptimum) {
  ClusterSpec spec = PaperExample();
  spec.frameworks[1].demand = spec.frameworks[0].demand;
  spec.frameworks[1].weight = 3000;
  GuidedCluster cluster(spec);
  cluster.Add(0, 0, 20);
  cluster.Add(0, 1, 6);
  Dice dice(1);
  for (int step = 0; step < 200; ++step) Churn(cluster, dice);
  EXPECT_EQ(cluster.TasksOf(0), 7);
  EXPECT_EQ(cluster.TasksOf(1), 19);
}

TEST(Guided, EveryoneGetsAFirstTaskBeforeAnyoneASecond) {
  GuidedCluster cluster(
      {.servers = {{.name = "s", .capacity = {{"cpu", 100'000}}}},
       .frameworks = {{.name = "heavy", .demand = {{"cpu", 10}}, .weight = limits::kWeight},
                      {.name = "light", .demand = {{"cpu", 90'000}}, .weight = 1}}});
  EXPECT_THAT(cluster.FillAll(), testing::ElementsAre(Grant{0, 0, 1000}, Grant{1, 0, 1}));
}

TEST(Guided, SharesOutWhatAnotherFrameworkNoLongerWants) {
  ClusterSpec spec = {.servers = {{.name = "s", .capacity = {{"cpu", 20'000'000}}}}};
  for (int f = 0; f <= 100; ++f) {
    spec.frameworks.push_back({.name = "f" + std::to_string(f), .demand = {{"cpu", 1000}}});
  }
  spec.frameworks[100].weight = 100'000;
  std::vector<guided::Wants> needs(100, {.wanted = kNoCap});
  needs.emplace_back();
  const std::vector<Grant> grants =
      guided::Guide(spec, SolveAndCheck(spec)).Fill({{.room = {20'000'000}}}, needs, kNoCap);
  EXPECT_EQ(grants.size(), 100);
  for (const Grant& grant : grants) EXPECT_NEAR(grant.tasks, 200, 10);
}

TEST(Guided, AFirstPartOfTheListIsFairToo) {
  GuidedCluster cluster(SeededCluster(3, {.servers = 400, .constraints = false, .limits = false}));
  const std::vector<Grant> grants = cluster.FillAll();
  std::vector<double> ratios(cluster.spec().frameworks.size());
  for (std::size_t i = 0; i < grants.size() / 2; ++i) {
    ratios[grants[i].framework] += grants[i].tasks / cluster.optimum().tasks[grants[i].framework];
  }
  const auto [lowest, highest] = std::minmax_element(ratios.begin(), ratios.end());
  EXPECT_LT(*highest - *lowest, 0.1);
}

TEST(Guided, GrantsExactlyTheCap) {
  const ClusterSpec spec = SeededCluster(4);
  const std::int64_t all = TotalOf(GuidedCluster(spec).FillAll());
  for (std::int64_t cap : {std::int64_t{0}, std::int64_t{1}, std::int64_t{5}, all - 1, all + 1}) {
    EXPECT_EQ(TotalOf(GuidedCluster(spec).FillAll(cap)), std::min(cap, all));
  }
}

TEST(Guided, TinyTasksOnHugeServersNeitherHangNorCrowdOutTheRest) {
  ClusterSpec spec = {.frameworks = {{.name = "dust", .demand = {{"cpu", 1}}},
                                     {.name = "grit", .demand = {{"cpu", 3}, {"ram", 7}}},
                                     {.name = "rock", .demand = {{"cpu", limits::kQuantity / 8}}}}};
  for (int s = 0; s < 300; ++s) {
    spec.servers.push_back({.name = "s" + std::to_string(s),
                            .capacity = {{"cpu", limits::kQuantity}, {"ram", 1'000'000'000}}});
  }
  GuidedCluster cluster(spec);
  EXPECT_EQ(TotalOf(cluster.FillAll(limits::kTasks)), limits::kTasks);
  EXPECT_NEAR(cluster.TasksOf(0), cluster.TasksOf(1), 1);
  EXPECT_GE(cluster.TasksOf(2), 0.9 * cluster.optimum().tasks[2]);
}

}  // namespace
}  // namespace fairfill::test
