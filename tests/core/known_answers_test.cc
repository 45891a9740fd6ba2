// Kesidis et al., "Scheduling Distributed Resources in Heterogeneous Private Clouds", tables 2
// to 5.

#include <gmock/gmock.h>

#include <array>
#include <cmath>

#include "fairfill/scheduler.h"

namespace fairfill {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::Pointwise;
using Four = std::array<double, 4>;

Resources Two(Milli first, Milli second) { return {{"r1", first * 1000}, {"r2", second * 1000}}; }

struct Outcome {
  Four tasks = {};   // x(1,1), x(1,2), x(2,1), x(2,2)
  Four unused = {};  // By server, then resource.
};

Outcome FillPapersExample(const std::string& policy, std::uint64_t seed = 0) {
  const auto scheduler = Scheduler::Create({policy}).value();
  const ClusterSpec spec = {{{"s1", Two(100, 30)}, {"s2", Two(30, 100)}},
                            {{"f1", Two(5, 1)}, {"f2", Two(1, 5)}}};
  EXPECT_TRUE(scheduler->Execute(Apply{spec}).ok());
  EXPECT_TRUE(scheduler->Execute(Allocate{{.seed = seed}}).ok());
  Outcome outcome;
  for (const Task& task : scheduler->ListTasks()) {
    ++outcome.tasks[(task.framework == "f2" ? 2 : 0) + (task.server == "s2" ? 1 : 0)];
  }
  std::size_t i = 0;
  for (const ServerStatus& server : scheduler->ListServers()) {
    for (const auto& [name, amount] : server.unused)
      outcome.unused[i++] = static_cast<double>(amount) / 1000;
  }
  return outcome;
}

struct Statistics {
  Four mean = {};
  Four deviation = {};
  double total() const { return mean[0] + mean[1] + mean[2] + mean[3]; }
};

Statistics OverTrials(const std::string& policy, Four Outcome::*measure) {
  constexpr int kTrials = 4000;
  Statistics statistics;
  Four squares = {};
  for (int seed = 0; seed < kTrials; ++seed) {
    const Four values = FillPapersExample(policy, seed).*measure;
    for (std::size_t i = 0; i < 4; ++i) {
      statistics.mean[i] += values[i] / kTrials;
      squares[i] += values[i] * values[i] / kTrials;
    }
  }
  for (std::size_t i = 0; i < 4; ++i) {
    statistics.deviation[i] =
        std::sqrt(std::abs(squares[i] - statistics.mean[i] * statistics.mean[i]));
  }
  return statistics;
}

TEST(KnownAnswers, PsDsf) {
  const Outcome outcome = FillPapersExample("ps-dsf");
  EXPECT_THAT(outcome.tasks, ElementsAre(19, 0, 2, 20));
  EXPECT_THAT(outcome.unused, ElementsAre(3, 1, 10, 0));
}

TEST(KnownAnswers, ResidualPsDsfForEverySeed) {
  for (const char* policy : {"rps-dsf", "rrr-rps-dsf"}) {
    for (int seed = 0; seed < 500; ++seed) {
      const Outcome outcome = FillPapersExample(policy, seed);
      ASSERT_THAT(outcome.tasks, ElementsAre(19, 2, 2, 19)) << policy << " " << seed;
      ASSERT_THAT(outcome.unused, ElementsAre(3, 1, 1, 3));
    }
  }
}

// The paper has 20, 2, 0, 19, but gives no measure of fit.
TEST(KnownAnswers, BestFitDrf) {
  EXPECT_THAT(FillPapersExample("bf-drf").tasks, ElementsAre(19, 2, 2, 19));
}

TEST(KnownAnswers, RoundRobinPsDsf) {
  const Statistics tasks = OverTrials("rrr-ps-dsf", &Outcome::tasks);
  EXPECT_NEAR(tasks.total(), 41.0, 0.05);
  EXPECT_THAT(tasks.deviation, Pointwise(DoubleNear(0.02), Four{0.5, 1, 1, 0.5}));
  EXPECT_THAT(OverTrials("rrr-ps-dsf", &Outcome::unused).deviation,
              Pointwise(DoubleNear(0.05), Four{1.5, 4.5, 4.5, 1.5}));
}

// The mean of 4,000 trials varies by about 0.07.
TEST(KnownAnswers, DrfAndTsf) {
  for (const char* policy : {"drf", "tsf"}) {
    EXPECT_NEAR(OverTrials(policy, &Outcome::tasks).total(), 23.2, 0.22) << policy;
  }
}

// Ghodsi et al., "Dominant Resource Fairness", section 4.1.
TEST(KnownAnswers, OneServerUnderDrf) {
  const auto scheduler = Scheduler::Create({"drf"}).value();
  ASSERT_TRUE(
      scheduler->Execute(Apply{{{{"s", Two(9, 18)}}, {{"a", Two(1, 4)}, {"b", Two(3, 1)}}}}).ok());
  ASSERT_TRUE(scheduler->Execute(Allocate{}).ok());
  EXPECT_EQ(scheduler->ListTasks("a").size(), 3);
  EXPECT_EQ(scheduler->ListTasks("b").size(), 2);
}

}  // namespace
}  // namespace fairfill
