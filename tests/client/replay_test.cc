#include "client/replay/replay.h"

#include <gmock/gmock.h>

#include <random>

#include "absl/strings/str_format.h"
#include "client/replay/trace/read_trace.h"
#include "cluster_file/cluster_file.h"
#include "tests/client/run_command.h"

namespace fairfill::replay {
namespace {

constexpr const char* kFourCpus = "servers: [{name: s, capacity: {cpu: 4}}]\n";

Report ReplayFiles(const std::string& cluster_file, const std::string& jobs,
                   const Options& options = {}) {
  const ClusterSpec cluster = ParseClusterFile(cluster_file, "cluster").value();
  importer::Warnings warnings;
  return Run(cluster, ReadTrace(jobs, "jobs", cluster, {}, warnings).value(), options).value();
}

// On one server of 4 CPUs.
Report Replay(const std::string& frameworks, const std::string& rows, const Options& options = {}) {
  return ReplayFiles(kFourCpus + ("frameworks: [" + frameworks + "]"),
                     "framework,arrival,duration,tasks\n" + rows, options);
}

// A line of a log in the Standard Workload Format.
std::string Logged(int user, int submitted, int run_time, int processors, int requested_time = -1) {
  return absl::StrFormat("1 %d -1 %d -1 -1 -1 %d %d -1 1 %d -1 -1 -1 -1 -1 -1\n", submitted,
                         run_time, processors, requested_time, user);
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

TEST(ReplayTest, AJobWaitsUntilItsLastTaskStarts) {
  const Report report = Replay(kTwoAlike, "a,0,100,6\nb,300,1,5");
  EXPECT_EQ(report.frameworks.at("a").job_wait.max, 100);
  EXPECT_EQ(report.frameworks.at("a").bounded_slowdown.max, 2);
  EXPECT_EQ(report.frameworks.at("b").job_wait.max, 1);
  EXPECT_EQ(report.frameworks.at("b").bounded_slowdown.max, 1);
  EXPECT_EQ(report.total.bounded_slowdown.mean, 1.5);
}

TEST(ReplayTest, ALoggedJobStartsWholeOrNotAtAll) {
  const Report report = ReplayFiles(kFourCpus, Logged(1, 0, 100, 3) + Logged(2, 20, 2, 2));
  EXPECT_EQ(report.queues.at("user-2").wait.median, 80);
  EXPECT_DOUBLE_EQ(report.queues.at("user-2").bounded_slowdown.mean, 8.2);
  EXPECT_EQ(report.total.job_wait.mean, 40);
  EXPECT_EQ(report.execution_seconds, 102);
  EXPECT_TRUE(report.frameworks.empty());
}

TEST(ReplayTest, ALoggedJobTakesNoFrameworksName) {
  const Report report =
      ReplayFiles(std::string(kFourCpus) + "frameworks: [{name: job-00000000, demand: {cpu: 2}}]",
                  Logged(1, 0, 10, 1));
  EXPECT_EQ(report.queues.at("user-1").finished_tasks, 1);
  EXPECT_TRUE(report.frameworks.empty());
}

TEST(ReplayTest, AQueuesResultsCountThoseBelowIt) {
  const Report report =
      ReplayFiles(std::string(kFourCpus) + "queues: [{name: lab/user-1}, {name: lab/user-2}]",
                  Logged(1, 0, 10, 1) + Logged(2, 0, 10, 2) + Logged(3, 0, 10, 1));
  EXPECT_EQ(report.queues.at("lab/user-2").finished_tasks, 2);
  EXPECT_EQ(report.queues.at("lab").finished_tasks, 3);
  EXPECT_EQ(report.queues.size(), 4);
}

TEST(ReplayTest, AFrameworkOutlivesRemoveWhenDone) {
  const Report report =
      Replay("{name: a, demand: {cpu: 1}, remove_when_done: true}", "a,0,10,1\na,50,10,1");
  EXPECT_EQ(report.execution_seconds, 60);
}

TEST(ReplayTest, TheBreakdownHasWaitsBySizeAndSharesByTenant) {
  const Breakdown breakdown = Replay(std::string(kTwoAlike) + ", {name: huge, demand: {cpu: 5}}",
                                     "a,0,90,4\nb,30,30,1\nhuge,0,1,1", {.breakdown = true})
                                  .breakdown;
  ASSERT_EQ(breakdown.sizes.size(), 3);
  EXPECT_EQ(breakdown.sizes[0].up_to, 0.3);
  EXPECT_EQ(breakdown.sizes[0].job_wait.mean, 60);
  EXPECT_EQ(breakdown.sizes[1].up_to, 1);
  EXPECT_EQ(breakdown.sizes[1].job_wait.mean, 0);
  EXPECT_EQ(breakdown.sizes[2].jobs, 1);
  EXPECT_EQ(breakdown.sizes[2].finished_jobs, 0);

  ASSERT_EQ(breakdown.tenants.size(), 3);
  const Tenant& a = breakdown.tenants[0];
  const Tenant& b = breakdown.tenants[1];
  EXPECT_EQ(a.name + b.name, "ab");
  EXPECT_DOUBLE_EQ(a.mean_share, 0.75);
  EXPECT_DOUBLE_EQ(b.mean_share, 0.0625);
  EXPECT_THAT(std::vector({a.shares.at(89), a.shares.at(90), b.shares.at(89), b.shares.at(90)}),
              testing::ElementsAre(1, 0, 0, 0.25));
}

TEST(ReplayTest, TheBreakdownSumsTheSmallestTenants) {
  std::string log;
  for (int user = 1; user <= 10; ++user) log += Logged(user, 0, 10 * user, 1);
  const Report report = ReplayFiles(kFourCpus, log, {.breakdown = true});
  const std::vector<Tenant>& tenants = report.breakdown.tenants;
  ASSERT_EQ(tenants.size(), kMostTenants);
  EXPECT_EQ(tenants.front().name, "user-10");
  EXPECT_EQ(tenants.back().name, "3 others");
  EXPECT_EQ(tenants.back().jobs, 3);
  EXPECT_DOUBLE_EQ(tenants.back().mean_share, 60 / (4 * report.execution_seconds));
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
