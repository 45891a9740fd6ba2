#include <gmock/gmock.h>

#include <cmath>
#include <future>

#include "fairfill/error.h"
#include "scheduler_core/optimum/dual_bound.h"
#include "scheduler_core/optimum/portable_math.h"
#include "scheduler_core/optimum/size_limits.h"
#include "tests/optimum/checks.h"
#include "tests/optimum/seeded_cluster.h"

namespace fairfill::test {
namespace {

// No two servers are alike, but each is within 0.2% of one in `alike`.
ClusterSpec MadeUnlike(ClusterSpec alike) {
  for (std::size_t s = 0; s < alike.servers.size(); ++s) {
    alike.servers[s].capacity["cpu"] += static_cast<Milli>(s % 25);
    alike.servers[s].capacity["ram"] += static_cast<Milli>(s / 25);
  }
  return alike;
}

TEST(OptimumPrices, AreTheSlopeOfTheValue) {
  for (int seed = 0; seed < 10; ++seed) {
    const ClusterSpec spec = SeededCluster(seed);
    for (double alpha : {0.0, 1.0, 2.0}) {
      const Optimum optimum = SolveAndCheck(spec, {.alpha = alpha});
      const ServerKind& kind = optimum.kinds[0];
      const auto value_with = [&](Milli more) {
        ClusterSpec changed = spec;
        changed.servers[kind.servers[0]].capacity["cpu"] += more;
        return SolveAndCheck(changed, {.alpha = alpha}).value;
      };
      const double price = kind.prices.at("cpu");
      EXPECT_GE(price + 1e-7, (value_with(10) - optimum.value) * 100) << seed << ", " << alpha;
      EXPECT_LE(price - 1e-7, (optimum.value - value_with(-10)) * 100) << seed << ", " << alpha;
    }
  }
}

TEST(OptimumBound, HoldsForAnyPricesAndAnyAllocation) {
  // Two frameworks share 10 units. At best each has 5.
  optimum::Group group = {.demand = {1}, .options = {{.fit = 10}}};
  optimum::FindHighestLevels(group);
  const optimum::Problem problem = {.capacity = {{10}}, .groups = {group, group}};
  for (double price : {0.0, 0.01, 0.2, 5.0}) {
    const optimum::Prices prices = {.resources = {{price}}, .max_tasks = {0, 0}};
    const optimum::Certificate log = CertifyConcave(problem, prices, {1, 9}, 1);
    EXPECT_NEAR(log.value, std::log(9), 1e-12);
    EXPECT_GE(log.bound, std::log(25) - 1e-12);
    EXPECT_GE(log.gap, std::log(25.0 / 9) / 2 - 1e-12);
    EXPECT_GE(CertifyConcave(problem, prices, {1, 9}, 2).bound, -0.4 - 1e-12);
    EXPECT_GE(CertifyConcave(problem, prices, {0, 1}, 0).bound, 10 - 1e-12);
    EXPECT_GE(CertifyMaxMin(problem, prices, {1, 9}).gap, 0.8 - 1e-12);
  }
}

TEST(OptimumSize, UnlikeServersGetAFeasibleApproximateAnswer) {
  const ClusterSpec alike = SeededCluster(1, {.shapes = 6, .servers = 600, .frameworks = 30});
  const ClusterSpec unlike = MadeUnlike(alike);
  for (Objective objective : {Objective::kProportional, Objective::kMaxMin}) {
    const Optimum exact = SolveAndCheck(alike, {.objective = objective});
    const Optimum pooled = SolveAndCheck(unlike, {.objective = objective});
    EXPECT_FALSE(exact.approximate);
    EXPECT_TRUE(pooled.approximate);
    EXPECT_GT(pooled.kinds.size(), optimum::kExactKinds);
    EXPECT_LT(pooled.gap, 0.01);
    for (std::size_t f = 0; f < exact.tasks.size(); ++f) {
      EXPECT_NEAR(pooled.tasks[f], exact.tasks[f], 0.01 * exact.tasks[f]);
    }
  }
  EXPECT_GE(SolveAndCheck(unlike).bound, SolveAndCheck(alike).value);
}

TEST(OptimumSize, ServersOfEveryShapeLeaveNobodyOut) {
  const ClusterSpec spec = SeededCluster(2, {.shapes = 600, .servers = 600, .frameworks = 30});
  const Optimum optimum = SolveAndCheck(spec);
  EXPECT_TRUE(optimum.approximate);
  EXPECT_LT(optimum.gap, 0.05);
}

TEST(OptimumSize, RefusesTooManyDistinctFrameworksButNotAlikeOnes) {
  ClusterSpec spec = {.servers = PaperExample().servers};
  for (std::size_t f = 0; f <= optimum::kDistinctFrameworks; ++f) {
    spec.frameworks.push_back({.name = "f" + std::to_string(f), .demand = {{"cpu", 1000}}});
  }
  EXPECT_NEAR(SolveAndCheck(spec).tasks[7] * spec.frameworks.size(), 130, 1e-6);
  Milli demand = 0;
  for (Framework& framework : spec.frameworks) framework.demand["cpu"] = ++demand;
  const absl::Status status = SolveOptimum(spec).status();
  EXPECT_EQ(status.code(), absl::StatusCode::kResourceExhausted);
  EXPECT_EQ(DetailOf(status).reason, "OPTIMUM_TOO_LARGE");
  EXPECT_THAT(status.ToString(), testing::HasSubstr("5001 distinct frameworks"));
}

TEST(OptimumInput, NamesTheFieldAtFault) {
  const auto field_of = [](const ClusterSpec& spec, const OptimumOptions& options) {
    const absl::Status status = SolveOptimum(spec, options).status();
    EXPECT_EQ(status.code(), absl::StatusCode::kInvalidArgument);
    return DetailOf(status).field;
  };
  ClusterSpec spec = PaperExample();
  for (double bad : {-1.0, std::nan(""), HUGE_VAL}) {
    EXPECT_EQ(field_of(spec, {.alpha = bad}), "alpha");
    EXPECT_EQ(field_of(spec, {.objective = Objective::kConcave,
                              .coefficient = [bad](std::size_t, std::size_t) { return bad; }}),
              "coefficient");
  }
  EXPECT_EQ(field_of(spec, {.objective = static_cast<Objective>(9)}), "objective");
  EXPECT_EQ(field_of(spec, {.criterion = static_cast<OptimumCriterion>(9)}), "criterion");
  spec.frameworks[1].selector = "((";
  EXPECT_EQ(field_of(spec, {}), "frameworks[1].selector");
}

TEST(OptimumInput, SurvivesWeightsAndQuantitiesFarApart) {
  for (int seed = 0; seed < 60; ++seed) {
    ClusterSpec spec = SeededCluster(seed);
    Dice dice(seed);
    for (Framework& framework : spec.frameworks) {
      framework.weight = Milli{1} << dice.Between(0, 29);
      for (auto& [name, amount] : framework.demand) amount = 1 + (amount >> dice.Between(0, 12));
    }
    for (auto& [name, amount] : spec.servers[0].capacity) amount <<= dice.Between(0, 30);
    for (double alpha : {0.0, 0.1, 1.0, 20.0}) {
      const Optimum optimum = SolveAndCheck(spec, {.alpha = alpha});
      EXPECT_TRUE(optimum.gap <= 1e-6 || (optimum.approximate && std::isfinite(optimum.gap)));
    }
  }
}

TEST(OptimumCancellation, StopsAtWhicheverPollSaysSo) {
  const ClusterSpec spec = SeededCluster(3);
  for (double alpha : {1.0, 5.0}) {
    int polls = 0;
    SolveAndCheck(spec, {.alpha = alpha, .cancelled = [&] { return ++polls < 0; }});
    ASSERT_GT(polls, 40);
    for (int stop_at = 1; stop_at <= polls; ++stop_at) {
      int seen = 0;
      const auto answer =
          SolveOptimum(spec, {.alpha = alpha, .cancelled = [&] { return ++seen == stop_at; }});
      EXPECT_EQ(answer.status().code(), absl::StatusCode::kCancelled);
      EXPECT_EQ(seen, stop_at);
    }
  }
}

TEST(OptimumThreads, GiveTheSameBitsAndPrintNothing) {
  const auto solve = [](int seed) {
    return SolveOptimum(SeededCluster(seed, {.shapes = 12, .servers = 100, .frameworks = 80}),
                        {.alpha = 1.0 + seed % 3})
        .value();
  };
  testing::internal::CaptureStdout();
  testing::internal::CaptureStderr();
  std::vector<std::future<Optimum>> together(6);
  for (int seed = 0; seed < 6; ++seed) together[seed] = std::async(std::launch::async, solve, seed);
  for (int seed = 0; seed < 6; ++seed) EXPECT_TRUE(solve(seed) == together[seed].get());
  EXPECT_EQ(testing::internal::GetCapturedStderr(), "");
  EXPECT_EQ(testing::internal::GetCapturedStdout(), "");
}

TEST(PortableMath, AgreesWithTheCLibrary) {
  for (int step = -6000; step <= 6000; ++step) {
    const double x = step * step * 1e-8 * step / 4 + 1e-13;
    EXPECT_NEAR(optimum::Exp(x) / std::exp(x), 1, 2e-13) << x;
    EXPECT_NEAR(optimum::Log(std::exp(x)), x, 1e-15 * (1 + std::abs(x)));
    EXPECT_NEAR(optimum::ExpSlope(x) * x / std::expm1(x), 1, 2e-13) << x;
  }
}

}  // namespace
}  // namespace fairfill::test
