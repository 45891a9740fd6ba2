#include <gmock/gmock.h>

#include "tests/optimum/checks.h"
#include "tests/optimum/guided_cluster.h"
#include "tests/optimum/seeded_cluster.h"

namespace fairfill::test {
namespace {

ClusterSpec CardsAndDemands(Milli cards, const std::vector<Milli>& demands) {
  ClusterSpec spec = {
      .servers = {{.name = "cards", .capacity = {{"gpu", cards * 1000}}, .devices = {"gpu"}}}};
  for (Milli demand : demands) {
    spec.frameworks.push_back(
        {.name = "f" + std::to_string(spec.frameworks.size()), .demand = {{"gpu", demand}}});
  }
  return spec;
}

void ExpectCardTasks(const ClusterSpec& spec, const std::vector<double>& tasks) {
  const Optimum optimum = SolveAndCheck(spec);
  EXPECT_THAT(optimum.tasks, testing::Pointwise(testing::DoubleNear(1e-5), tasks));
  EXPECT_FALSE(optimum.approximate);
}

TEST(OptimumDevices, CountOnlyWhatFitsTheCards) {
  ExpectCardTasks(CardsAndDemands(2, {600}), {2});
  ExpectCardTasks(CardsAndDemands(2, {600, 700}), {1, 1});
  ExpectCardTasks(CardsAndDemands(2, {300}), {6});
  ExpectCardTasks(CardsAndDemands(2, {650, 400}), {1, 2});
  ExpectCardTasks(CardsAndDemands(2, {600, 1000}), {1, 1});
  ExpectCardTasks(CardsAndDemands(3, {2000, 2000}), {0.5, 0.5});
  ExpectCardTasks(CardsAndDemands(8, {1500, 1000}), {0, 8});
}

TEST(OptimumDevices, KeepAMixThatFillsACard) {
  ClusterSpec spec = CardsAndDemands(2, {600, 400});
  spec.frameworks[1].max_tasks = 2;
  ExpectCardTasks(spec, {2, 2});
}

TEST(OptimumDevices, LeaveAPooledServerPooled) {
  for (const Milli demand : {600, 1500}) {
    ClusterSpec spec = CardsAndDemands(2, {demand});
    spec.servers.push_back({.name = "pool", .capacity = {{"gpu", 2000}}});
    ExpectCardTasks(spec, {2000.0 / demand + (demand == 600 ? 2 : 0)});
  }
  ClusterSpec spec = CardsAndDemands(2, {1000});
  spec.servers.push_back({.name = "pool", .capacity = {{"gpu", 2000}}});
  EXPECT_EQ(SolveAndCheck(spec).kinds.size(), 2);
}

TEST(OptimumDevices, PriceACardByTheTasksThatItHolds) {
  // The value is log(cards).
  EXPECT_NEAR(SolveAndCheck(CardsAndDemands(4, {600})).kinds[0].prices.at("gpu"), 0.25, 1e-6);
}

TEST(OptimumDevices, AllowEverySeededPackingAndNoMoreOfOneSizeThanFits) {
  for (int seed = 0; seed < 100; ++seed) {
    SCOPED_TRACE(seed);
    Dice dice(seed);
    const Milli cards = dice.Between(1, 8);
    std::vector<Milli> demands;
    for (Milli card = 0; card < cards; ++card) {
      if (card + 1 < cards && dice.OneIn(4)) {
        demands.push_back(2000);
        ++card;
        continue;
      }
      for (Milli left = 1000; left > 0; left -= demands.back()) {
        demands.push_back(50 * dice.Between(1, left / 50));
      }
    }
    ClusterSpec spec = CardsAndDemands(cards, demands);
    for (Framework& framework : spec.frameworks) framework.max_tasks = 1;
    ExpectCardTasks(spec, std::vector<double>(demands.size(), 1));

    const Milli size = dice.Between(1, 1000);
    const Milli fit = cards * (1000 / size);
    EXPECT_NEAR(SolveAndCheck(CardsAndDemands(cards, {size})).tasks[0], fit, 1e-6 * fit);
  }
}

TEST(GuidedWithDevices, CountsOnlyWhatFitsTheCards) {
  GuidedCluster cluster(CardsAndDemands(2, {600, 1500}));
  cluster.FillAll();
  EXPECT_EQ(cluster.TasksOf(0), 2);
  EXPECT_EQ(cluster.TasksOf(1), 0);

  GuidedCluster partly_full(CardsAndDemands(3, {600}));
  partly_full.Add(0, 0, 1);
  partly_full.FillAll();
  EXPECT_EQ(partly_full.TasksOf(0), 3);
}

}  // namespace
}  // namespace fairfill::test
