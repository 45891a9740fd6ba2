// Clusters of a size at which the linear solver meets long chains of exact ties. Small ones never
// do.
#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

#include "tests/optimum/checks.h"
#include "tests/optimum/gpu_tenants.h"
#include "tests/optimum/seeded_cluster.h"

namespace fairfill::test {
namespace {

constexpr double kReached = 1 - 1e-6;
constexpr GpuTenantsRecipe kThreeHundredServers = {.servers = 300, .teams = 30, .jobs = 600};

double GpusIn(const ClusterSpec& spec) {
  double gpus = 0;
  for (const Server& server : spec.servers) gpus += AmountOf(server.capacity, "gpu");
  return gpus;
}

double GpusWantedBy(const ClusterSpec& spec, const Queue& team) {
  double gpus = 0;
  for (const Framework& job : spec.frameworks) {
    if (job.queue != team.name) continue;
    gpus += AmountOf(job.demand, "gpu") * static_cast<double>(job.max_tasks.value_or(1'000'000));
  }
  return gpus;
}

bool ReachesAny(const ClusterSpec& spec, const Optimum& optimum, const Queue& queue,
                const Resources& amounts) {
  return std::any_of(amounts.begin(), amounts.end(), [&](const auto& amount) {
    return amount.second > 0 &&
           UseOf(spec, optimum, queue.name, amount.first) >= kReached * amount.second;
  });
}

// The guarantees must fit the cluster together. Then a team gets one of its guarantees in full, or
// all the GPUs that it wants, unless a limit stops it.
void ExpectGuaranteesMet(const ClusterSpec& spec, const Optimum& optimum) {
  for (const Queue& team : spec.queues) {
    if (AmountOf(team.guarantee, "gpu") == 0) continue;
    const auto stops_team = [&](const Queue& queue) {
      return IsWithin(team.name, queue.name) && ReachesAny(spec, optimum, queue, queue.limit);
    };
    EXPECT_TRUE(ReachesAny(spec, optimum, team, team.guarantee) ||
                UseOf(spec, optimum, team.name, "gpu") >= kReached * GpusWantedBy(spec, team) ||
                std::any_of(spec.queues.begin(), spec.queues.end(), stops_team))
        << team.name;
  }
}

// SolveAndCheck() checks capacities and limits.
Optimum SolveExactly(const ClusterSpec& spec, const OptimumOptions& options) {
  SCOPED_TRACE(testing::Message() << static_cast<int>(options.objective) << " " << options.alpha);
  Optimum optimum = SolveAndCheck(spec, options);
  EXPECT_FALSE(optimum.approximate);
  EXPECT_LE(optimum.gap, 1e-6);
  ExpectGuaranteesMet(spec, optimum);
  return optimum;
}

// The GPUs that each team gets when all rise together, each up to what it wants, until `gpus` are
// used up.
double WaterLevel(std::vector<double> wants, double gpus) {
  std::sort(wants.begin(), wants.end());
  auto rising = static_cast<double>(wants.size());
  for (double want : wants) {
    if (want * rising > gpus) return gpus / rising;
    gpus -= want;
    --rising;
  }
  return wants.back();
}

// Without GuardAgainstUnderflow(), Clp 1.17 aborts on the seeds of this test and of the next two.
TEST(OptimumOfGpuTenants, SharesTheGpusEvenlyAmongDepartmentsAndThenTeams) {
  const ClusterSpec spec = GpuTenants(1);
  const Optimum optimum = SolveExactly(spec, {});
  // Only GPUs are scarce, and each department wants more than its fifth of them.
  for (const char* name : {"d0", "d1", "d2", "d3", "d4"}) {
    std::vector<Queue> teams = spec.queues;
    std::erase_if(teams, [&](const Queue& team) { return !IsWithin(team.name, name); });
    std::vector<double> wants(teams.size());
    for (std::size_t t = 0; t < teams.size(); ++t) wants[t] = GpusWantedBy(spec, teams[t]);
    const double level = WaterLevel(wants, GpusIn(spec) / 5);
    for (std::size_t t = 0; t < teams.size(); ++t) {
      const double due = std::min(wants[t], level);
      EXPECT_NEAR(UseOf(spec, optimum, teams[t].name, "gpu"), due, 1e-4 * due) << teams[t].name;
    }
  }
}

TEST(OptimumOfGpuTenants, MeetsTheGuaranteesWhileSeekingTheMostTasks) {
  for (const int seed : {11, 12}) {
    SCOPED_TRACE(seed);
    SolveExactly(GpuTenants(seed, {.teams = 90}), {.alpha = 0});
  }
}

TEST(OptimumOfGpuTenants, HasABoundThatNoOtherObjectivesAnswerPasses) {
  const ClusterSpec spec = GpuTenants(31, kThreeHundredServers);
  const Optimum optimum = SolveExactly(spec, {});
  const auto value_of = [&](const Optimum& answer) {
    double value = 0;
    for (std::size_t f = 0; f < answer.tasks.size(); ++f) {
      value += optimum.weights[f] * std::log(answer.tasks[f] / optimum.weights[f]);
    }
    return value;
  };
  EXPECT_NEAR(value_of(optimum), optimum.bound, 1e-6);
  for (const OptimumOptions& options : {OptimumOptions{.alpha = 3},
                                        {.objective = Objective::kConcave, .alpha = 0.5},
                                        {.objective = Objective::kMaxMin}}) {
    EXPECT_LE(value_of(SolveExactly(spec, options)), optimum.bound + 1e-9);
  }
}

TEST(OptimumOfGpuTenants, IsExactWithWeightsLimitsSelectorsAndSharedCards) {
  const std::vector<OptimumOptions> objectives = {{},
                                                  {.alpha = 0},
                                                  {.alpha = 3},
                                                  {.objective = Objective::kConcave, .alpha = 2},
                                                  {.objective = Objective::kMaxMin}};
  GpuTenantsRecipe recipe = kThreeHundredServers;
  recipe.varied = true;
  int seed = 0;
  for (const OptimumOptions& options : objectives) {
    ClusterSpec spec;
    double guaranteed = 0;
    do {
      spec = GpuTenants(++seed, recipe);
      guaranteed = 0;
      for (const Queue& queue : spec.queues) guaranteed += AmountOf(queue.guarantee, "gpu");
    } while (guaranteed > GpusIn(spec) / 2);
    SCOPED_TRACE(seed);
    SolveExactly(spec, options);
  }
}

}  // namespace
}  // namespace fairfill::test
