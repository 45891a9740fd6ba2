#include <gmock/gmock.h>

#include <cmath>

#include "tests/optimum/checks.h"
#include "tests/optimum/guided_cluster.h"
#include "tests/optimum/seeded_cluster.h"

namespace fairfill::test {
namespace {

Resources Cpus(Milli cpus) { return {{"cpu", cpus * kMilliPerUnit}}; }

Framework JobIn(const std::string& queue, std::optional<std::int64_t> max_tasks = {},
                const Resources& demand = Cpus(1)) {
  return {.demand = demand, .max_tasks = max_tasks, .queue = queue};
}

ClusterSpec OneServer(const Resources& capacity, const std::vector<Queue>& queues,
                      const std::vector<Framework>& frameworks) {
  ClusterSpec spec = {{{.name = "s", .capacity = capacity}}, frameworks, queues};
  for (std::size_t f = 0; f < frameworks.size(); ++f) {
    spec.frameworks[f].name = "f" + std::to_string(f);
  }
  return spec;
}

std::vector<OptimumOptions> FairObjectives() {
  return {{},
          {.alpha = 0.5},
          {.alpha = 3},
          {.objective = Objective::kConcave, .alpha = 2},
          {.objective = Objective::kMaxMin}};
}

void ExpectTasksUnderEveryObjective(const ClusterSpec& spec, const std::vector<double>& tasks) {
  for (const OptimumOptions& options : FairObjectives()) {
    SCOPED_TRACE(testing::Message() << static_cast<int>(options.objective) << " " << options.alpha);
    const Optimum optimum = SolveAndCheck(spec, options);
    EXPECT_THAT(optimum.tasks, testing::Pointwise(testing::DoubleNear(1e-4), tasks));
    EXPECT_FALSE(optimum.approximate) << optimum.gap;
  }
}

// Section 2.1 of the H-DRF paper.
ClusterSpec WeightedChildren() {
  return OneServer(
      Cpus(480), {{"a"}, {"b/x"}, {.name = "b/y", .weight = 2000}, {.name = "b/z", .weight = 2000}},
      {JobIn("a"), JobIn("b/x"), JobIn("b/y"), JobIn("b/z")});
}

TEST(OptimumQueues, WeighAFrameworkByItsPath) {
  ExpectTasksUnderEveryObjective(WeightedChildren(), {240, 48, 96, 96});
  EXPECT_THAT(SolveAndCheck(WeightedChildren()).weights,
              testing::Pointwise(testing::DoubleNear(1e-9), {1.0, 0.2, 0.4, 0.4}));
}

TEST(OptimumQueues, GiveAnUnusedShareToSiblingsFirst) {
  ClusterSpec spec = WeightedChildren();
  spec.frameworks[3].max_tasks = 0;
  ExpectTasksUnderEveryObjective(spec, {240, 80, 160, 0});
  spec.frameworks[3].max_tasks = 30;
  ExpectTasksUnderEveryObjective(spec, {240, 70, 140, 30});
  spec.frameworks[3].max_tasks.reset();
  spec.frameworks[3].max_per_server = 30;
  ExpectTasksUnderEveryObjective(spec, {240, 70, 140, 30});
  spec.frameworks[3].max_per_server.reset();
  spec.queues[3].limit = Cpus(30);
  ExpectTasksUnderEveryObjective(spec, {240, 70, 140, 30});
  spec.queues[3].limit = Cpus(0);
  ExpectTasksUnderEveryObjective(spec, {240, 80, 160, 0});
  spec.frameworks.pop_back();
  ExpectTasksUnderEveryObjective(spec, {240, 80, 160});
}

TEST(OptimumQueues, GiveSiblingsTheShareThatAConstraintLeavesUnused) {
  ClusterSpec spec = WeightedChildren();
  spec.servers[0].capacity = Cpus(450);
  spec.servers.push_back({.name = "small", .capacity = Cpus(30), .labels = {{"small", "yes"}}});
  spec.frameworks[3].selector = "small=yes";
  ExpectTasksUnderEveryObjective(spec, {240, 70, 140, 30});
}

TEST(OptimumQueues, GiveNineFrameworksNoMoreThanOne) {
  std::vector<Framework> frameworks(9, JobIn("b"));
  frameworks.push_back(JobIn("a"));
  frameworks[0].priority = 100;
  std::vector<double> tasks(9, 50.0 / 9);
  tasks.push_back(50);
  ExpectTasksUnderEveryObjective(
      OneServer(Cpus(100), {{"a"}, {.name = "b", .order = QueueOrder::kFifo}}, frameworks), tasks);
}

TEST(OptimumQueues, CountAQueuesOwnFrameworksAsOneChild) {
  ExpectTasksUnderEveryObjective(
      OneServer(Cpus(120), {{"a/x"}}, {JobIn(""), JobIn(""), JobIn("a"), JobIn("a"), JobIn("a/x")}),
      {30, 30, 15, 15, 30});
}

TEST(OptimumQueues, MeetAGuaranteeAsFarAsItCanBeUsed) {
  const std::vector<Queue> queues = {{.name = "a", .guarantee = Cpus(80)}, {"b"}};
  const auto with_max_tasks = [&](std::optional<std::int64_t> most) {
    return OneServer(Cpus(100), queues, {JobIn("a", most), JobIn("b")});
  };
  ExpectTasksUnderEveryObjective(with_max_tasks({}), {80, 20});
  ExpectTasksUnderEveryObjective(with_max_tasks(70), {70, 30});
  ExpectTasksUnderEveryObjective(with_max_tasks(0), {0, 100});
}

TEST(OptimumQueues, TakeAChildsGuaranteeFromItsSiblingsFirst) {
  const auto with_guarantee = [](Milli cpus) {
    return OneServer(Cpus(100), {{.name = "a/x", .guarantee = Cpus(cpus)}, {"a/y"}, {"b"}},
                     {JobIn("a/x"), JobIn("a/y"), JobIn("b")});
  };
  ExpectTasksUnderEveryObjective(with_guarantee(10), {25, 25, 50});
  ExpectTasksUnderEveryObjective(with_guarantee(40), {40, 10, 50});
  ExpectTasksUnderEveryObjective(with_guarantee(60), {60, 0, 40});
}

TEST(OptimumQueues, ShareGuaranteesAboveCapacityInProportion) {
  ClusterSpec spec = OneServer(
      Cpus(100),
      {{.name = "a", .guarantee = Cpus(150)}, {.name = "b", .guarantee = Cpus(50)}, {"c"}},
      {JobIn("a"), JobIn("b"), JobIn("c")});
  ExpectTasksUnderEveryObjective(spec, {75, 25, 0});
  EXPECT_EQ(SolveAndCheck(spec).tasks[2], 0);
  spec.frameworks[0].max_tasks = 60;
  ExpectTasksUnderEveryObjective(spec, {60, 40, 0});
}

TEST(OptimumQueues, LeaveOtherResourcesAloneForAGuaranteeOrALimit) {
  const Resources gpu = {{"gpu", 1000}};
  ClusterSpec spec = OneServer({{"cpu", 10'000}, {"gpu", 10'000}},
                               {{.name = "a", .guarantee = {{"gpu", 10'000}}}, {"b"}, {"c"}},
                               {JobIn("a", {}, gpu), JobIn("b"), JobIn("c"), JobIn("c", {}, gpu)});
  ExpectTasksUnderEveryObjective(spec, {10, 5, 5, 0});
  spec = OneServer({{"cpu", 10'000}, {"gpu", 10'000}}, {{.name = "a", .limit = {{"gpu", 3000}}}},
                   {JobIn("a", {}, gpu), JobIn("a")});
  ExpectTasksUnderEveryObjective(spec, {3, 10});
}

TEST(OptimumQueues, EndAGuaranteeAtTheFirstResourceThatItRunsOutOf) {
  const Resources both = {{"cpu", 1000}, {"gpu", 1000}};
  ExpectTasksUnderEveryObjective(
      OneServer({{"cpu", 100'000}, {"gpu", 10'000}},
                {{.name = "a", .guarantee = {{"cpu", 100'000}, {"gpu", 7000}}}, {"b"}},
                {JobIn("a", {}, both), JobIn("b", {}, both)}),
      {7, 3});
}

TEST(OptimumQueues, GiveWhatMaxTasksLeavesUnusedToSiblingsFirst) {
  ClusterSpec spec = WeightedChildren();
  spec.queues[3].max_tasks = 97;
  ExpectTasksUnderEveryObjective(spec, {240, 48, 96, 96});
  spec.queues[3].max_tasks = 30;
  ExpectTasksUnderEveryObjective(spec, {240, 70, 140, 30});
  spec.queues[3].max_tasks = 0;
  ExpectTasksUnderEveryObjective(spec, {240, 80, 160, 0});
}

TEST(OptimumQueues, CountAllQueuesBelowTowardsMaxTasks) {
  ClusterSpec spec = WeightedChildren();
  spec.queues.push_back({.name = "b", .max_tasks = 100});
  ExpectTasksUnderEveryObjective(spec, {380, 20, 40, 40});
  spec.queues[3].max_tasks = 10;
  ExpectTasksUnderEveryObjective(spec, {380, 30, 60, 10});
  spec.queues.back().max_tasks = 0;
  ExpectTasksUnderEveryObjective(spec, {480, 0, 0, 0});
}

TEST(OptimumQueues, CountTasksAndNotTheirSizeTowardsMaxTasks) {
  const Framework large = JobIn("a", {}, Cpus(4));
  ExpectTasksUnderEveryObjective(
      OneServer(Cpus(100), {{.name = "a", .max_tasks = 4}, {"b"}}, {large, large, JobIn("b")}),
      {2, 2, 84});
}

TEST(OptimumQueues, EndAGuaranteeAtMaxTasks) {
  ExpectTasksUnderEveryObjective(
      OneServer(Cpus(100), {{.name = "a", .guarantee = Cpus(80), .max_tasks = 30}, {"b"}},
                {JobIn("a", {}, Cpus(2)), JobIn("b")}),
      {30, 40});
}

TEST(OptimumQueues, RefuseAnUnknownQueue) {
  const absl::Status status =
      SolveOptimum(OneServer(Cpus(1), {{"a/x"}}, {JobIn("a"), JobIn("a/y")})).status();
  EXPECT_TRUE(absl::IsNotFound(status));
  EXPECT_THAT(std::string(status.message()), testing::HasSubstr("frameworks[1].queue"));
}

TEST(OptimumQueues, ChangeNothingWhileNoFrameworkIsInOne) {
  ClusterSpec spec = SeededCluster(1);
  const Optimum flat = SolveAndCheck(spec, {.alpha = 2});
  spec.queues = {{.name = "idle", .guarantee = Cpus(100)}};
  EXPECT_EQ(SolveAndCheck(spec, {.alpha = 2}), flat);
}

ClusterSpec SeededTenants(int seed, const ClusterRecipe& recipe = {.frameworks = 12}) {
  ClusterSpec spec = SeededCluster(seed, recipe);
  Dice dice(seed);
  for (const char* name : {"a", "a/x", "a/y", "a/y/z", "b/x", "b/y", "c"}) {
    Queue& queue = spec.queues.emplace_back(Queue{name, 500 * dice.Between(1, 6)});
    const Milli cpus = dice.Between(0, 40 * recipe.servers);
    if (dice.OneIn(3)) queue.guarantee = Cpus(cpus);
    if (dice.OneIn(3)) queue.limit = Cpus(cpus + dice.Between(0, 50));
    if (dice.OneIn(4)) queue.limit["ram"] = dice.Between(0, 100'000 * recipe.servers);
    if (dice.OneIn(6)) queue.guarantee["gpu"] = dice.Between(0, 2000 * recipe.servers);
  }
  for (Framework& framework : spec.frameworks) {
    if (!dice.OneIn(8)) framework.queue = spec.queues[dice.Between(0, 6)].name;
  }
  return spec;
}

TEST(OptimumQueues, LeaveOutAFrameworkThatOnlyRoundingWouldFeed) {
  // A billionth of the floor is a noticeable part of the small server.
  ClusterSpec spec = OneServer(Cpus(2000), {{.name = "a", .guarantee = Cpus(3000)}, {"b"}},
                               {JobIn("a"), JobIn("b")});
  spec.servers.push_back({.name = "small", .capacity = Cpus(1), .labels = {{"small", "yes"}}});
  spec.frameworks[1].selector = "small=yes";
  ExpectTasksUnderEveryObjective(spec, {2001, 0});
  EXPECT_EQ(SolveAndCheck(spec).weights[1], 0);
}

// SolveAndCheck() checks capacities and limits.
TEST(OptimumQueues, AreSolvedExactlyInSeededClusters) {
  for (int seed = 0; seed < 6; ++seed) {
    std::vector<OptimumOptions> objectives = FairObjectives();
    objectives.push_back({.alpha = 0});
    objectives.push_back({.objective = Objective::kMaxMin, .criterion = OptimumCriterion::kPsDsf});
    for (const OptimumOptions& options : objectives) {
      const Optimum optimum = SolveAndCheck(SeededTenants(seed), options);
      EXPECT_FALSE(optimum.approximate) << seed << " " << options.alpha << " " << optimum.gap;
    }
  }
}

// Where every task also needs one unit of a plentiful resource, a limit on that resource counts
// tasks. So the two must give the same answer.
TEST(OptimumQueues, TreatMaxTasksAsALimitInSeededClusters) {
  int reached = 0;
  for (int seed = 80; seed < 100; ++seed) {
    SCOPED_TRACE(seed);
    ClusterSpec counted = SeededTenants(seed);
    for (Server& server : counted.servers) server.capacity["task"] = 1'000'000 * kMilliPerUnit;
    for (Framework& framework : counted.frameworks) framework.demand["task"] = kMilliPerUnit;
    ClusterSpec limited = counted;
    Dice dice(seed);
    for (std::size_t q = 0; q < counted.queues.size(); ++q) {
      if (dice.OneIn(2)) continue;
      const std::int64_t most = dice.OneIn(8) ? 0 : dice.Between(1, 100);
      counted.queues[q].max_tasks = most;
      limited.queues[q].limit["task"] = most * kMilliPerUnit;
    }
    const std::vector<OptimumOptions> objectives = FairObjectives();
    const OptimumOptions& options = objectives[seed % objectives.size()];
    const Optimum optimum = SolveAndCheck(counted, options);
    EXPECT_FALSE(optimum.approximate) << optimum.gap;
    EXPECT_THAT(optimum.tasks, testing::Pointwise(testing::DoubleNear(1e-3),
                                                  SolveAndCheck(limited, options).tasks));
    for (const Queue& queue : counted.queues) {
      const auto most = static_cast<double>(queue.max_tasks.value_or(0));
      if (most > 0 && TasksIn(counted, optimum, queue.name) > most - 1e-3) ++reached;
    }
  }
  EXPECT_GE(reached, 10);
}

TEST(OptimumQueues, HaveABoundThatNoOtherObjectivesAnswerPasses) {
  for (int seed = 20; seed < 26; ++seed) {
    const ClusterSpec spec = SeededTenants(seed);
    const Optimum optimum = SolveAndCheck(spec);
    const auto value_of = [&](const Optimum& answer) {
      double value = 0;
      for (std::size_t f = 0; f < answer.tasks.size(); ++f) {
        const double weight = optimum.weights[f];
        if (weight > 0) value += weight * std::log(answer.tasks[f] / weight);
      }
      return value;
    };
    EXPECT_NEAR(value_of(optimum), optimum.value, 1e-9) << seed;
    for (const OptimumOptions& options : FairObjectives()) {
      EXPECT_LE(value_of(SolveAndCheck(spec, options)), optimum.bound + 1e-9) << seed;
    }
  }
}

TEST(OptimumQueues, MeetSeededGuaranteesThatFitTogether) {
  for (int seed = 40; seed < 55; ++seed) {
    // What one objective gives the queues is a set of guarantees that can all be met.
    ClusterSpec spec = SeededTenants(seed);
    for (Queue& queue : spec.queues) queue.guarantee.clear();
    const Optimum possible = SolveAndCheck(spec, {.alpha = 0});
    for (Queue& queue : spec.queues) {
      queue.guarantee = Cpus(static_cast<Milli>(UseOf(spec, possible, queue.name, "cpu") / 1000));
    }
    for (const Objective objective : {Objective::kProportional, Objective::kMaxMin}) {
      const Optimum optimum = SolveAndCheck(spec, {.objective = objective});
      for (const Queue& queue : spec.queues) {
        EXPECT_GE(UseOf(spec, optimum, queue.name, "cpu"), queue.guarantee.at("cpu") * (1 - 1e-6))
            << seed << " " << queue.name;
      }
    }
  }
}

TEST(OptimumQueues, GiveNothingForSplittingOrNesting) {
  for (int seed = 60; seed < 72; ++seed) {
    ClusterSpec whole = SeededTenants(seed);
    whole.queues.push_back({.name = "tenant"});
    Framework& work = whole.frameworks.back();
    work.queue = "tenant";
    work.max_per_server.reset();
    work.max_tasks = 1000;

    ClusterSpec split = whole;
    split.frameworks.back().max_tasks = 1;
    split.queues.push_back({.name = "tenant/heavy", .weight = 50'000});
    split.queues.push_back({.name = "tenant/very/deep"});
    for (const char* queue : {"tenant", "tenant/heavy", "tenant/very/deep"}) {
      Framework& part = split.frameworks.emplace_back(work);
      part.name = "part" + std::to_string(split.frameworks.size());
      part.queue = queue;
      part.max_tasks = 333;
      part.weight = 9000;
    }
    const std::vector<OptimumOptions> objectives = FairObjectives();
    const OptimumOptions& options = objectives[seed % objectives.size()];
    EXPECT_LE(UseOf(split, SolveAndCheck(split, options), "tenant", "cpu"),
              UseOf(whole, SolveAndCheck(whole, options), "tenant", "cpu") * (1 + 1e-4))
        << seed;
  }
}

TEST(OptimumQueues, KeepTheirLimitsWhereServersArePooled) {
  const ClusterSpec spec = SeededTenants(3, {.shapes = 400, .servers = 400, .frameworks = 8});
  const Optimum optimum = SolveAndCheck(spec);
  EXPECT_TRUE(optimum.approximate);
  EXPECT_LT(optimum.gap, 0.1);
}

TEST(GuidedWithQueues, PacksTowardsTheQueuesShares) {
  GuidedCluster cluster(WeightedChildren());
  cluster.FillAll();
  EXPECT_EQ(cluster.TasksOf(0), 240);
  EXPECT_EQ(cluster.TasksOf(1), 48);
  for (int seed = 0; seed < 4; ++seed) {
    GuidedCluster seeded(SeededTenants(seed));
    seeded.FillAll();
    EXPECT_TRUE(seeded.IsFull()) << seed;
  }
}

}  // namespace
}  // namespace fairfill::test
