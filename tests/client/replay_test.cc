#include "client/replay/replay.h"

#include <gmock/gmock.h>

#include <random>

#include "cluster_file/cluster_file.h"
#include "tests/client/run_command.h"

namespace fairfill::replay {
namespace {

// On one server of 4 CPUs.
Report Replay(const std::string& frameworks, const std::string& rows, const Options& options = {}) {
  const std::string file =
      "servers: [{name: s, capacity: {cpu: 4}}]\nframeworks: [" + frameworks + "]";
  const ClusterSpec cluster = ParseClusterFile(file, "cluster").value();
  const std::string csv = "framework,arrival,duration,tasks\n" + rows;
  return Run(cluster, ParseJobs(csv, "jobs", cluster.frameworks).value(), options).value();
}

constexpr const char* kTwoAlike = "{name: a, demand: {cpu: 1}}, {name: b, demand: {cpu: 1}}";

TEST(ReplayTest, MeasuresWavesOfTasksFromTheFirstArrival) {
  const Report report = Replay(kTwoAlike, "a,100,10,6");
  EXPECT_EQ(report.execution_seconds, 20);
  EXPECT_EQ(report.total.finished_tasks, 6);
  EXPECT_DOUBLE_EQ(report.total.wait.mean, 20.0 / 6);
  EXPECT_EQ(report.total.wait.median, 0);
  EXPECT_EQ(report.total.wait.p95, 10);
  EXPECT_EQ(report.total.job_time.max, 20);
  EXPECT_DOUBLE_EQ(report.overall.utilization.at("cpu"), 0.75);
  EXPECT_DOUBLE_EQ(report.timeline.front().waiting_tasks, 2);
  EXPECT_DOUBLE_EQ(report.timeline.back().utilization.at("cpu"), 0.5);
  EXPECT_EQ(report.frameworks.count("b"), 0);
}

TEST(ReplayTest, ALateFrameworkWaitsWithoutReallocation) {
  const Report report = Replay(kTwoAlike, "a,0,100,5\nb,5,10,2");
  EXPECT_EQ(report.frameworks.at("b").wait.max, 95);
  EXPECT_EQ(report.total.evictions, 0);
  // From 5 to 100 both wait, and one holds everything.
  EXPECT_DOUBLE_EQ(report.overall.contended, 95.0 / 200);
  EXPECT_DOUBLE_EQ(report.overall.jain_index, 0.5);
}

TEST(ReplayTest, AnEvictedTaskStartsAgain) {
  const Report report =
      Replay(kTwoAlike, "a,0,100,4\nb,25,10,1", {.reallocate_every = absl::Seconds(10)});
  EXPECT_EQ(report.frameworks.at("b").wait.max, 5);
  EXPECT_EQ(report.frameworks.at("a").evictions, 1);
  EXPECT_EQ(report.frameworks.at("a").wait.max, 10);
  EXPECT_EQ(report.total.lost_seconds, 30);
  EXPECT_EQ(report.execution_seconds, 140);
}

TEST(ReplayTest, AGracePeriodDelaysTheHandover) {
  const Report report =
      Replay("{name: a, demand: {cpu: 1}, grace_period: 7s}, {name: b, demand: {cpu: 1}}",
             "a,0,100,4\nb,5,10,1", {.reallocate_every = absl::Seconds(10)});
  EXPECT_EQ(report.frameworks.at("b").wait.max, 12);
  EXPECT_EQ(report.total.lost_seconds, 17);
}

TEST(ReplayTest, HoldingBackLetsALargeTaskStart) {
  std::string rows = "large,10,10,1\n";
  for (int i = 0; i < 200; ++i) rows += "small," + std::to_string(5 * i) + ",12,1\n";
  const auto wait = [&](absl::Duration hold_back_after) {
    return Replay("{name: large, demand: {cpu: 4}}, {name: small, demand: {cpu: 1}}", rows,
                  {.scheduler = {.hold_back_after = hold_back_after}})
        .frameworks.at("large")
        .wait.max;
  };
  EXPECT_EQ(wait(absl::InfiniteDuration()), 997);
  EXPECT_LE(wait(absl::Seconds(60)), 60 + 12);
}

TEST(ReplayTest, MaxTasksCapsWhatRunsAtOnce) {
  EXPECT_EQ(Replay("{name: a, demand: {cpu: 1}, max_tasks: 2}", "a,0,10,5").execution_seconds, 30);
  EXPECT_EQ(Replay("{name: a, demand: {cpu: 1}, max_tasks: 3, min_tasks: 3}", "a,0,10,7")
                .total.finished_tasks,
            7);
}

TEST(ReplayTest, EndsWhenWhatIsLeftCanNeverFit) {
  const Report report = Replay("{name: a, demand: {cpu: 1}}, {name: huge, demand: {cpu: 5}}",
                               "a,0,10,1\nhuge,0,1,3", {.reallocate_every = absl::Seconds(1)});
  EXPECT_EQ(report.execution_seconds, 10);
  EXPECT_EQ(report.total.unfinished_tasks, 3);
}

TEST(ReplayTest, EveryPolicyAccountsForAllWorkUnderChurn) {
  std::mt19937 random(1);
  std::string rows;
  double cpu_seconds = 0;
  for (int i = 0; i < 60; ++i) {
    const unsigned duration = random() % 40;
    const unsigned tasks = 1 + random() % 4;
    rows += (i % 2 == 0 ? "a," : "b,") + std::to_string(random() % 900) + "," +
            std::to_string(duration) + "," + std::to_string(tasks) + "\n";
    cpu_seconds += duration * tasks;
  }
  for (const std::string& policy : PolicyNames()) {
    for (const ReallocateMode mode : {ReallocateMode::kMinimal, ReallocateMode::kFull}) {
      const Report report = Replay(
          "{name: a, demand: {cpu: 1}, grace_period: 3s}, {name: b, demand: {cpu: 1}, weight: 3}",
          rows, {.scheduler = {policy}, .reallocate_every = absl::Seconds(7), .mode = mode});
      EXPECT_EQ(report.total.unfinished_tasks, 0) << policy;
      EXPECT_NEAR(4 * report.overall.utilization.at("cpu") * report.execution_seconds,
                  cpu_seconds + report.total.lost_seconds, 1e-6)
          << policy;
    }
  }
}

TEST(ReplayTest, TheExampleShowsTheDefaultPolicyAheadOfDrf) {
  const test::Printed printed =
      test::RunCommand({"replay", "examples/replay/cluster.yaml", "examples/replay/jobs.csv",
                        "--policy", "rps-dsf,drf", "--json"});
  ASSERT_EQ(printed.exit_status, 0) << printed.err;
  const auto seconds = [&](const std::string& policy) {
    const std::string key = R"("policy":")" + policy + R"(","execution_seconds":)";
    return std::stod(printed.out.substr(printed.out.find(key)).substr(key.size()));
  };
  EXPECT_LT(seconds("rps-dsf"), seconds("drf"));
}

}  // namespace
}  // namespace fairfill::replay
