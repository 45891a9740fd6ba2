#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "tests/optimum/checks.h"
#include "tests/optimum/seeded_cluster.h"

namespace fairfill::test {
namespace {

constexpr int kSeeds = 40;
constexpr ClusterRecipe kCongested = {.constraints = false, .limits = false};

OptimumCriterion CriterionFor(int seed) { return static_cast<OptimumCriterion>(seed % 5); }

// Feasible allocations on the boundary, where Φ is nearest to zero: the optima of other weights.
std::vector<Optimum> Rivals(ClusterSpec spec, OptimumCriterion criterion, int seed) {
  const ClusterSpec original = spec;
  Dice dice(seed);
  std::vector<Optimum> rivals;
  for (double alpha : {0.0, 1.0, 3.0}) {
    for (Framework& framework : spec.frameworks) framework.weight = dice.Between(500, 4000);
    Optimum& rival = rivals.emplace_back(SolveAndCheck(
        spec, {.objective = Objective::kConcave, .alpha = alpha, .criterion = criterion}));
    for (std::size_t f = 0; f < spec.frameworks.size(); ++f) {
      rival.scores[f] *= 1.0 * spec.frameworks[f].weight / original.frameworks[f].weight;
    }
  }
  return rivals;
}

// Φ(x, x*) = Σ φ·(x − x*) ÷ x*^alpha, as a part of Σ φ·x*^(1 − alpha).
double Phi(const ClusterSpec& spec, const std::vector<double>& x, const std::vector<double>& best,
           double alpha) {
  double sum = 0;
  double scale = 0;
  for (std::size_t f = 0; f < x.size(); ++f) {
    if (x[f] == 0 && best[f] == 0) continue;
    const double slope = spec.frameworks[f].weight / std::pow(best[f], alpha);
    sum += slope * (x[f] - best[f]);
    scale += slope * best[f];
  }
  return scale == 0 ? sum : sum / scale;
}

TEST(PaperClaims, EveryServerHasAFullyBookedResource) {
  for (int seed = 0; seed < kSeeds; ++seed) {
    const ClusterSpec spec = SeededCluster(seed, kCongested);
    for (Objective objective :
         {Objective::kProportional, Objective::kConcave, Objective::kMaxMin}) {
      const Optimum optimum = SolveAndCheck(
          spec, {.objective = objective, .alpha = 0.5, .criterion = CriterionFor(seed)});
      for (const ServerKind& kind : optimum.kinds) {
        EXPECT_NEAR(std::max(LoadOf(spec, kind, "cpu"), LoadOf(spec, kind, "ram")), 1, 1e-7)
            << "seed " << seed;
      }
    }
  }
}

// The paper's condition: frameworks that share a server have the same demand and the same servers.
TEST(PaperClaims, ConcaveOptimumIsMaxMinFairUnderItsCondition) {
  for (int seed = 0; seed < kSeeds; ++seed) {
    SCOPED_TRACE(seed);
    ClusterSpec spec = SeededCluster(seed, kCongested);
    for (std::size_t s = 0; s < spec.servers.size(); ++s) {
      spec.servers[s].labels["team"] = std::to_string(s % 3);
    }
    for (std::size_t f = 0; f < spec.frameworks.size(); ++f) {
      spec.frameworks[f].demand = spec.frameworks[f % 3].demand;
      spec.frameworks[f].selector = "team=" + std::to_string(f % 3);
    }
    const OptimumCriterion criterion = CriterionFor(seed);
    const Optimum concave = SolveAndCheck(
        spec, {.objective = Objective::kConcave, .alpha = 0.5, .criterion = criterion});
    const Optimum max_min =
        SolveAndCheck(spec, {.objective = Objective::kMaxMin, .criterion = criterion});
    for (std::size_t f = 0; f < spec.frameworks.size(); ++f) {
      EXPECT_NEAR(concave.scores[f] / concave.scores[f % 3], 1, 1e-5);
      EXPECT_NEAR(concave.scores[f] / max_min.scores[f], 1, 1e-5);
    }
  }
}

TEST(PaperClaims, NoFeasibleAllocationIsProportionallyBetter) {
  for (int seed = 0; seed < kSeeds; ++seed) {
    const ClusterSpec spec = SeededCluster(seed);
    const std::vector<Optimum> rivals = Rivals(spec, OptimumCriterion::kTasks, seed);
    for (double alpha : {0.0, 0.5, 1.0, 2.0, 4.0}) {
      const Optimum best = SolveAndCheck(spec, {.alpha = alpha});
      EXPECT_FALSE(best.approximate) << "seed " << seed << ", alpha " << alpha;
      for (const Optimum& rival : rivals) {
        EXPECT_LE(Phi(spec, rival.tasks, best.tasks, alpha), 1e-5) << seed << ", " << alpha;
      }
    }
  }
}

TEST(PaperClaims, LogOfTheScoreIsProportionallyFairInTheScore) {
  for (int seed = 0; seed < kSeeds; ++seed) {
    const ClusterSpec spec = SeededCluster(seed);
    const Optimum best =
        SolveAndCheck(spec, {.objective = Objective::kConcave, .criterion = CriterionFor(seed)});
    for (const Optimum& rival : Rivals(spec, CriterionFor(seed), seed)) {
      EXPECT_LE(Phi(spec, rival.scores, best.scores, 1), 1e-5) << "seed " << seed;
    }
  }
}

TEST(PaperClaims, NoFeasibleAllocationIsLexicographicallyFairer) {
  for (int seed = 0; seed < kSeeds; ++seed) {
    const ClusterSpec spec = SeededCluster(seed);
    Optimum best =
        SolveAndCheck(spec, {.objective = Objective::kMaxMin, .criterion = CriterionFor(seed)});
    EXPECT_FALSE(best.approximate) << "seed " << seed;
    std::sort(best.scores.begin(), best.scores.end());
    for (Optimum& rival : Rivals(spec, CriterionFor(seed), seed)) {
      std::sort(rival.scores.begin(), rival.scores.end());
      const auto [ours, theirs] =
          std::mismatch(best.scores.begin(), best.scores.end(), rival.scores.begin(),
                        [](double a, double b) { return std::abs(a - b) <= 1e-7 * a; });
      EXPECT_TRUE(ours == best.scores.end() || *ours > *theirs) << "seed " << seed;
    }
  }
}

}  // namespace
}  // namespace fairfill::test
