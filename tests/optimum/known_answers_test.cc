#include <gmock/gmock.h>

#include <cmath>
#include <numeric>

#include "tests/optimum/checks.h"
#include "tests/optimum/seeded_cluster.h"

namespace fairfill::test {
namespace {

void ExpectTasks(const Optimum& optimum, const std::vector<double>& expected) {
  EXPECT_FALSE(optimum.approximate);
  ASSERT_EQ(optimum.tasks.size(), expected.size());
  for (std::size_t f = 0; f < expected.size(); ++f) {
    EXPECT_NEAR(optimum.tasks[f], expected[f], 1e-5 * expected[f] + 1e-6) << "framework " << f;
  }
}

Server Cpus(const std::string& name, Milli cpus) {
  return {.name = name, .capacity = {{"cpu", cpus * 1000}}};
}

Framework Wants(const std::string& name, Milli cpus, Milli weight = 1) {
  return {.name = name, .demand = {{"cpu", cpus * 1000}}, .weight = weight * 1000};
}

TEST(KnownOptimum, PaperExample) {
  const Optimum optimum = SolveAndCheck(PaperExample());
  ExpectTasks(optimum, {65.0 / 3, 65.0 / 3});
  EXPECT_NEAR(optimum.value, 2 * std::log(65.0 / 3), 1e-9);
  EXPECT_NEAR(optimum.bound, optimum.value, 1e-9);
  for (const ServerKind& kind : optimum.kinds) {
    EXPECT_NEAR(kind.prices.at("cpu"), 1.0 / 130, 1e-7);
    EXPECT_NEAR(kind.prices.at("ram"), 1.0 / 130, 1e-7);
  }
}

// On one resource, x is proportional to (φ ÷ d)^(1 ÷ alpha).
TEST(KnownOptimum, AnyAlphaOnOneResource) {
  const ClusterSpec spec = {.servers = {Cpus("s", 100)},
                            .frameworks = {Wants("a", 1, 2), Wants("b", 4, 3)}};
  for (double alpha : {1e-9, 0.01, 0.3, 0.999999999, 1.0, 2.0, 7.0, 100.0, 1e5, 1e300}) {
    SCOPED_TRACE(alpha);
    const double b_per_a = std::pow(0.75 / 2, 1 / alpha);
    const double a = 100 / (1 + 4 * b_per_a);
    ExpectTasks(SolveAndCheck(spec, {.alpha = alpha}), {a, a * b_per_a});
  }
  const Optimum efficient = SolveAndCheck(spec, {.alpha = 0});
  ExpectTasks(efficient, {100, 0});
  EXPECT_NEAR(efficient.value, 200, 1e-6);
  EXPECT_NEAR(efficient.kinds[0].prices.at("cpu"), 2, 1e-9);
}

TEST(KnownOptimum, ConcaveProgrammeDividesByTheWeight) {
  // With U = x ÷ φ the slope of φ·g(U) is g'(U), so the scores come out equal.
  const ClusterSpec spec = {.servers = {Cpus("s", 100)},
                            .frameworks = {Wants("a", 1, 1), Wants("b", 1, 4)}};
  const Optimum optimum = SolveAndCheck(
      spec, {.objective = Objective::kConcave, .alpha = 2, .criterion = OptimumCriterion::kTasks});
  ExpectTasks(optimum, {20, 80});
  EXPECT_NEAR(optimum.scores[1], 20, 1e-3);
  EXPECT_NEAR(optimum.value, -5.0 / 20, 1e-9);
}

TEST(KnownOptimum, DrfPaperExample) {
  const ClusterSpec spec = {
      .servers = {{.name = "s", .capacity = {{"cpu", 9000}, {"ram", 18'000}}}},
      .frameworks = {{.name = "a", .demand = {{"cpu", 1000}, {"ram", 4000}}},
                     {.name = "b", .demand = {{"cpu", 3000}, {"ram", 1000}}}}};
  const Optimum drf = SolveAndCheck(spec, {.objective = Objective::kMaxMin});
  ExpectTasks(drf, {3, 2});
  EXPECT_NEAR(drf.value, 2.0 / 3, 1e-9);
  ExpectTasks(SolveAndCheck(spec), {45.0 / 11, 18.0 / 11});
}

TEST(KnownOptimum, EachCriterionScoresAsDefined) {
  ClusterSpec spec = {.servers = {Cpus("s1", 10), Cpus("s2", 20), Cpus("s3", 9)},
                      .frameworks = {Wants("a", 4, 2)}};
  spec.frameworks[0].servers = {"s1", "s2"};
  const auto score = [&](OptimumCriterion criterion) {
    return SolveAndCheck(spec, {.objective = Objective::kMaxMin, .criterion = criterion}).scores[0];
  };
  EXPECT_NEAR(score(OptimumCriterion::kTasks), 7.5 / 2, 1e-9);
  EXPECT_NEAR(score(OptimumCriterion::kDrf), 7.5 * 4 / 39 / 2, 1e-9);
  EXPECT_NEAR(score(OptimumCriterion::kTsf), 7.5 / (2 + 5 + 2) / 2, 1e-9);
  EXPECT_NEAR(score(OptimumCriterion::kContainerizedDrf), 7.5 / (2 + 5) / 2, 1e-9);
  EXPECT_NEAR(score(OptimumCriterion::kPsDsf), (2.5 * 4 / 10 + 5.0 * 4 / 20) / 2, 1e-9);
}

TEST(KnownOptimum, OwnCoefficientsTellAlikeServersAndFrameworksApart) {
  ClusterSpec spec = {.servers = {Cpus("s1", 10), Cpus("s2", 10)},
                      .frameworks = {Wants("a", 1), Wants("b", 1)}};
  spec.frameworks[0].max_tasks = spec.frameworks[1].max_tasks = 8;
  for (Objective objective : {Objective::kConcave, Objective::kMaxMin}) {
    const Optimum optimum = SolveAndCheck(
        spec, {.objective = objective,
               .coefficient = [](std::size_t f, std::size_t s) { return f == s ? 3.0 : 1.0; }});
    ExpectTasks(optimum, {8, 8});
    EXPECT_THAT(optimum.scores, testing::Each(testing::DoubleNear(24, 1e-6)));
  }
}

TEST(KnownOptimum, MaxMinGoesOnAfterTheFirstBottleneck) {
  ClusterSpec spec = {
      .servers = {Cpus("small", 10), Cpus("big", 100)},
      .frameworks = {Wants("a", 1), Wants("b", 1), Wants("c", 1), Wants("d", 1), Wants("e", 1)}};
  spec.frameworks[0].servers = spec.frameworks[1].servers = {"small"};
  spec.frameworks[2].max_tasks = 2;
  spec.frameworks[3].max_per_server = 30;
  const Optimum optimum =
      SolveAndCheck(spec, {.objective = Objective::kMaxMin, .criterion = OptimumCriterion::kTasks});
  ExpectTasks(optimum, {5, 5, 2, 30, 68});
  EXPECT_NEAR(optimum.value, 5, 1e-9);
  EXPECT_NEAR(optimum.kinds[0].prices.at("cpu"), 0.5, 1e-9);
  EXPECT_EQ(optimum.kinds[1].prices.at("cpu"), 0);
}

TEST(KnownOptimum, UsesOnlyActiveServersThatFitAWholeTask) {
  ClusterSpec spec = {.servers = {Cpus("a", 10), Cpus("tiny", 3), Cpus("b", 10), Cpus("c", 10),
                                  Cpus("d", 10), Cpus("tainted", 10)},
                      .frameworks = {Wants("fits", 4), Wants("huge", 11), Wants("idle", 1)}};
  spec.servers[2].state = ServerState::kActive;
  spec.servers[2].capacity["unwanted"] = 1;
  spec.servers[3].state = ServerState::kCordoned;
  spec.servers[4].state = ServerState::kDraining;
  spec.servers[5].taints = {"special"};
  spec.frameworks[2].max_tasks = 0;
  const Optimum optimum = SolveAndCheck(spec);
  ExpectTasks(optimum, {5, 0, 0});
  EXPECT_NEAR(optimum.value, std::log(5), 1e-9);
  ASSERT_EQ(optimum.kinds.size(), 3);
  EXPECT_THAT(optimum.kinds[0].servers, testing::ElementsAre(0, 2));
}

TEST(KnownOptimum, AlikeFrameworksCountOnceEach) {
  ExpectTasks(SolveAndCheck({.servers = {Cpus("s", 90)},
                             .frameworks = {Wants("a", 1), Wants("b", 2), Wants("c", 1)}}),
              {30, 15, 30});
}

TEST(KnownOptimum, ATinyStakeStillGetsItsOwnServer) {
  ClusterSpec spec = {.servers = {Cpus("s1", 10), Cpus("s2", 1'000'000)},
                      .frameworks = {Wants("a", 1, 1'000'000), Wants("b", 1), Wants("c", 1, 16)}};
  spec.frameworks[0].servers = {"s1"};
  spec.frameworks[1].servers = spec.frameworks[2].servers = {"s2"};
  ExpectTasks(SolveAndCheck(spec, {.alpha = 2}), {10, 200'000, 800'000});
}

TEST(KnownOptimum, NothingToShare) {
  for (Objective objective : {Objective::kProportional, Objective::kMaxMin}) {
    ExpectTasks(SolveAndCheck({}, {.objective = objective}), {});
    ExpectTasks(SolveAndCheck({.servers = {Cpus("s", 1)}}, {.objective = objective}), {});
    ExpectTasks(SolveAndCheck({.frameworks = {Wants("a", 1)}}, {.objective = objective}), {0});
  }
}

void ExpectRealOptimum(const std::string& name, double total, double geometric_mean) {
  const std::optional<ClusterSpec> spec = RealCluster(name);
  if (!spec) return;
  Optimum optimum = SolveAndCheck(*spec);
  EXPECT_FALSE(optimum.approximate);
  std::erase(optimum.tasks, 0);
  EXPECT_NEAR(std::accumulate(optimum.tasks.begin(), optimum.tasks.end(), 0.0), total, total / 1e3);
  EXPECT_NEAR(std::exp(optimum.value / optimum.tasks.size()), geometric_mean, geometric_mean / 1e3);
  EXPECT_FALSE(SolveAndCheck(*spec, {.alpha = 0}).approximate);
  EXPECT_FALSE(SolveAndCheck(*spec, {.objective = Objective::kMaxMin}).approximate);
}

TEST(RealOptimum, Google) { ExpectRealOptimum("google-2011", 402'962, 366.83); }
TEST(RealOptimum, Alibaba) { ExpectRealOptimum("alibaba-gpu", 15'550, 77.65); }
TEST(RealOptimum, AlibabaConstrained) { ExpectRealOptimum("alibaba-gpu-constrained", 9608, 7.177); }

}  // namespace
}  // namespace fairfill::test
