#include "fairfill/scheduler.h"

#include <gmock/gmock.h>

#include <atomic>
#include <set>
#include <thread>

#include "fairfill/error.h"
#include "scheduler_core/model/limits.h"

namespace fairfill {
namespace {

using testing::HasSubstr;

std::unique_ptr<Scheduler> With(const ClusterSpec& spec, const SchedulerOptions& options = {}) {
  std::unique_ptr<Scheduler> scheduler = Scheduler::Create(options).value();
  EXPECT_EQ(scheduler->Execute(Apply{spec}).status(), absl::OkStatus());
  return scheduler;
}

ClusterSpec PapersExample() {
  return {
      {{"s1", {{"cpu", 100'000}, {"net", 30'000}}}, {"s2", {{"cpu", 30'000}, {"net", 100'000}}}},
      {{"f1", {{"cpu", 5000}, {"net", 1000}}}, {"f2", {{"cpu", 1000}, {"net", 5000}}}}};
}

TEST(Scheduler, ManyThreadsNeitherOverbookNorShareAnId) {
  const auto scheduler = With(PapersExample());
  std::vector<std::vector<TaskId>> granted(6);
  std::atomic<int> released = 0;
  const auto work = [&](std::size_t thread) {
    for (int i = 0; i < 300; ++i) {
      const Release release = {.framework = thread % 2 == 0 ? "f1" : "f2", .count = 3};
      const Plan plan = scheduler->Execute(i % 2 == 0 ? Command(Allocate{}) : release).value();
      for (const Change& change : plan.changes) {
        const auto* grant = std::get_if<TaskGranted>(&change);
        grant != nullptr ? granted[thread].push_back(grant->id) : void(++released);
      }
      EXPECT_TRUE(scheduler->DryRun(Reallocate{ReallocateMode::kFull}).ok());
      for (const ServerStatus& server : scheduler->ListServers()) EXPECT_FALSE(server.overfull);
    }
  };
  std::vector<std::thread> threads;
  threads.reserve(granted.size());
  for (std::size_t thread = 0; thread < granted.size(); ++thread)
    threads.emplace_back(work, thread);
  for (std::thread& thread : threads) thread.join();

  std::set<TaskId> ids;
  for (const std::vector<TaskId>& list : granted) {
    for (const TaskId id : list) EXPECT_TRUE(ids.insert(id).second) << id;
  }
  EXPECT_GT(ids.size(), 1000);
  EXPECT_EQ(scheduler->GetSummary().tasks, std::ssize(ids) - released);
  ASSERT_TRUE(scheduler->Execute(Allocate{}).ok());
  EXPECT_EQ(scheduler->Explain("f1")->tasks_that_fit + scheduler->Explain("f2")->tasks_that_fit, 0);
}

TEST(Scheduler, ReportsScoresUnderItsPolicy) {
  const std::vector<std::pair<std::string, double>> scores_per_task = {
      {"rps-dsf", 5.0 / 100 + 5.0 / 30}, {"rdrf", 5.0 / 130}, {"tsf", 1.0 / 26}};
  for (const auto& [policy, score] : scores_per_task) {
    ClusterSpec spec = PapersExample();
    spec.frameworks[0].weight = 2000;
    spec.frameworks[0].max_tasks = 4;
    spec.frameworks[1].max_tasks = 0;
    const auto scheduler = With(spec, {policy});
    ASSERT_TRUE(scheduler->Execute(Allocate{}).ok());
    EXPECT_DOUBLE_EQ(scheduler->ListFrameworks()[0].fairness_score, 4 * score / 2) << policy;
    EXPECT_DOUBLE_EQ(scheduler->ListFrameworks()[0].dominant_share, 20.0 / 130);
    EXPECT_DOUBLE_EQ(scheduler->GetSummary().task_efficiency, 8);
  }
}

TEST(Scheduler, SumsUpAFullCluster) {
  const auto scheduler = With(PapersExample(), {"ps-dsf"});
  ASSERT_TRUE(scheduler->Execute(Allocate{}).ok());
  const Summary summary = scheduler->GetSummary();
  EXPECT_DOUBLE_EQ(summary.jain_index, 41.0 * 41 / (2 * (19 * 19 + 22 * 22)));
  EXPECT_EQ(FormatDecimal(summary.resources[0].unused), "13");
  EXPECT_EQ(FormatDecimal(summary.resources[0].stranded), "13");
}

TEST(Scheduler, ScoresStayFiniteWithoutActiveServers) {
  for (const std::string& policy : PolicyNames()) {
    const auto scheduler = With(PapersExample(), {policy});
    ASSERT_TRUE(scheduler->Execute(Allocate{}).ok());
    for (const char* server : {"s1", "s2"}) {
      ASSERT_TRUE(scheduler->Execute(SetServerState{server, ServerState::kCordoned}).ok());
    }
    EXPECT_EQ(scheduler->ListFrameworks()[0].fairness_score, 0);
    EXPECT_EQ(scheduler->ListFrameworks()[0].dominant_share, 0);
    EXPECT_EQ(scheduler->GetSummary().jain_index, 1);
  }
}

TEST(Scheduler, ATinyDemandOnAHugeClusterStopsAtTheTaskLimit) {
  const ClusterSpec spec = {
      {{"a", {{"cpu", limits::kQuantity}}}, {"b", {{"cpu", limits::kQuantity}}}},
      {{"dust", {{"cpu", 1}}, limits::kWeight}}};
  for (const std::string& policy : PolicyNames()) {
    const auto scheduler = With(spec, {.policy = policy, .task_limit = 2000});
    EXPECT_EQ(DetailOf(scheduler->Execute(Reallocate{ReallocateMode::kFull}).status()).reason,
              "TASK_LIMIT");
    EXPECT_TRUE(scheduler->Execute(Allocate{})->more);
    EXPECT_EQ(DetailOf(scheduler->Execute(Allocate{}).status()).reason, "TASK_LIMIT") << policy;
    EXPECT_TRUE(scheduler->Execute(Reallocate{})->changes.empty());
    EXPECT_EQ(scheduler->GetSummary().tasks, 2000);
  }
}

TEST(Scheduler, RefusesTooManyResourcesAndKeepsNoneOfThem) {
  const auto scheduler = With(PapersExample());
  Server wide = {"wide"};
  while (wide.capacity.size() < limits::kResources - 1)
    wide.capacity["r" + std::to_string(wide.capacity.size())] = 1;
  const absl::Status status = scheduler->Execute(Apply{{{wide}}}).status();
  EXPECT_THAT(std::string(status.message()), HasSubstr("limit of 64 resources"));
  EXPECT_EQ(scheduler->GetSummary().resources.size(), 2);
  wide.capacity.erase("r0");
  EXPECT_TRUE(scheduler->Execute(Apply{{{wide}}}).ok());
}

TEST(Scheduler, ALargeHandoverStartsInPartsAndCountsAgainstTheTaskLimit) {
  constexpr std::int64_t kTasks = 450'000;
  const Framework whole = {
      .name = "a", .demand = {{"cpu", kTasks}}, .grace_period = absl::Hours(1)};
  const auto scheduler =
      With({{{"s", {{"cpu", kTasks}}}}, {whole}}, {.policy = "coarse-drf", .task_limit = kTasks});
  ASSERT_TRUE(scheduler->Execute(Allocate{}).ok());
  ASSERT_TRUE(scheduler->Execute(SetMaxTasks{"a", 0}).ok());
  ASSERT_TRUE(scheduler->Execute(Apply{{{}, {{"b", {{"cpu", 1}}}}}}).ok());
  ASSERT_FALSE(scheduler->Execute(Reallocate{ReallocateMode::kFull})->more);
  ASSERT_TRUE(scheduler->Execute(Apply{{{{"t", {{"gpu", 10}}}}, {{"c", {{"gpu", 1}}}}}}).ok());
  EXPECT_EQ(DetailOf(scheduler->Execute(Allocate{}).status()).reason, "TASK_LIMIT");

  EXPECT_TRUE(scheduler->Execute(Release{.framework = "a"})->more);
  EXPECT_EQ(scheduler->GetSummary().tasks, 400'000);
  EXPECT_FALSE(scheduler->Execute(Tick{})->more);
  EXPECT_EQ(scheduler->GetSummary().tasks, kTasks);
}

TEST(Scheduler, HalvesAServerOfManyTinyTasks) {
  const auto scheduler = With({{{"s", {{"cpu", 40'000}}}}, {{"a", {{"cpu", 1}}}}});
  ASSERT_FALSE(scheduler->Execute(Allocate{})->more);
  ASSERT_TRUE(scheduler->Execute(Apply{{{}, {{"b", {{"cpu", 1}}}}}}).ok());
  EXPECT_EQ(scheduler->Execute(Reallocate{})->evictions, 20'000);
}

TEST(Scheduler, RefusesAnUnknownPolicy) {
  EXPECT_THAT(std::string(Scheduler::Create({"dfr"}).status().message()),
              HasSubstr("one of rps-dsf, ps-dsf"));
}

}  // namespace
}  // namespace fairfill
