// Sharing among queues, under every policy. The first answers are those of Bhattacharya et al.,
// "Hierarchical Scheduling for Diverse Datacenter Workloads", SoCC 2013.

#include "absl/strings/str_cat.h"
#include "cluster_file/cluster_file.h"
#include "tests/core/planner_checks.h"
#include "tests/support/random_cluster.h"

namespace fairfill::test {
namespace {

using TaskCounts = std::vector<std::int64_t>;

class Queues : public testing::TestWithParam<std::string> {
 protected:
  void SetUp() override {
    // It takes a whole server in each turn, so it needs many.
    one_unit_each_ = GetParam() == "coarse-drf";
    Restart({});
  }

  void Restart(SchedulerOptions options) {
    options.policy = GetParam();
    planner_.emplace(std::make_unique<Cluster>(), options);
  }

  void AddServers(std::int64_t cpus, std::int64_t gpus = 0) {
    ClusterSpec spec;
    const std::int64_t servers = one_unit_each_ ? std::max(cpus, gpus) : 1;
    for (std::int64_t i = 0; i < servers; ++i) {
      spec.servers.push_back(
          {absl::StrCat("s", i), {{"cpu", cpus / servers * 1000}, {"gpu", gpus / servers * 1000}}});
    }
    Run(Apply{spec});
  }

  std::vector<Change> Run(const Command& command) { return RunToEnd(*planner_, command, now_); }
  void Put(const std::string& yaml) { Run(Apply{ParseClusterFile(yaml, "test").value()}); }

  // In order of name.
  TaskCounts Tasks() const {
    TaskCounts tasks;
    for (const auto& [name, slot] : planner_->cluster().frameworks().in_order())
      tasks.push_back(planner_->cluster().framework(slot).task_count);
    return tasks;
  }

  TaskCounts Allocated() {
    Run(Allocate{});
    return Tasks();
  }

  TaskCounts Reallocated() {
    Run(Reallocate{});
    EXPECT_TRUE(Run(Reallocate{}).empty()) << "a second call changed something";
    return Tasks();
  }

  void ExpectWhileTasksAreRefilled(const TaskCounts& expected) {
    for (int i = 0; i < 60; ++i) {
      ASSERT_EQ(Allocated(), expected) << "after " << i << " releases";
      const auto& tasks = planner_->cluster().tasks();
      Run(Release{.task_ids = {std::next(tasks.begin(), i * 7 % std::ssize(tasks))->first}});
    }
  }

  std::optional<Planner> planner_;
  bool one_unit_each_ = false;
  absl::Time now_ = absl::FromUnixSeconds(1000);
};

TEST_P(Queues, ALeafIsNotStarvedByItsSiblingsOtherResource) {
  AddServers(10, 10);
  Put(R"(
queues: [{name: a}, {name: b/x}, {name: b/y}]
frameworks:
  - {name: a, queue: a, demand: {cpu: 1}}
  - {name: x, queue: b/x, demand: {cpu: 1}}
  - {name: y, queue: b/y, demand: {gpu: 1}})");
  ExpectWhileTasksAreRefilled({5, 5, 10});
  Put(R"(
frameworks:
  - {name: x, queue: b, demand: {cpu: 1}}
  - {name: y, queue: b, demand: {gpu: 1}})");
  ExpectWhileTasksAreRefilled({5, 5, 10});
  EXPECT_EQ(Reallocated(), (TaskCounts{5, 5, 10}));
  for (const char* name : {"a", "x", "y"}) Run(Release{.framework = name});
  EXPECT_EQ(Allocated(), (TaskCounts{5, 5, 10})) << "from an empty cluster";
}

TEST_P(Queues, EachResourceIsSharedAmongThoseWhoWantIt) {
  AddServers(30, 30);
  Put(R"(
queues: [{name: a}, {name: b}, {name: c/x}, {name: c/y}, {name: d}]
frameworks:
  - {name: a, queue: a, demand: {cpu: 1}}
  - {name: b, queue: b, demand: {cpu: 1}}
  - {name: cx, queue: c/x, demand: {cpu: 1}}
  - {name: cy, queue: c/y, demand: {gpu: 1}}
  - {name: d, queue: d, demand: {gpu: 1}})");
  ExpectWhileTasksAreRefilled({10, 10, 10, 15, 15});
}

TEST_P(Queues, WhatAChildLeavesGoesToItsSiblings) {
  AddServers(480);
  Put(R"(
queues: [{name: a}, {name: b/x}, {name: b/y, weight: 2}, {name: b/z, weight: 2}]
frameworks:
  - {name: a, queue: a, demand: {cpu: 1}}
  - {name: x, queue: b/x, demand: {cpu: 1}}
  - {name: y, queue: b/y, demand: {cpu: 1}}
  - {name: z, queue: b/z, demand: {cpu: 1}})");
  EXPECT_EQ(Allocated(), (TaskCounts{240, 48, 96, 96}));
  Run(RemoveFramework{"z", true});
  EXPECT_EQ(Allocated(), (TaskCounts{240, 80, 160}));
}

TEST_P(Queues, NineFrameworksGetNoMoreThanOne) {
  AddServers(100);
  Put("{queues: [{name: a}, {name: b}], frameworks: [{name: a, queue: a, demand: {cpu: 1}}]}");
  for (int i = 0; i < 9; ++i)
    Put(absl::StrCat("frameworks: [{name: b", i, ", queue: b, demand: {cpu: 1}}]"));
  EXPECT_EQ(Allocated()[0], 50);
  EXPECT_EQ(planner_->cluster().tasks().size(), 100);
}

TEST_P(Queues, AnEmptyChildHidesNothing) {
  AddServers(100);
  Put(R"(
queues: [{name: a}, {name: b/x}, {name: b/y}]
frameworks:
  - {name: a, queue: a, demand: {cpu: 1}, max_tasks: 30}
  - {name: x, queue: b/x, demand: {cpu: 1}, max_tasks: 60})");
  Run(Allocate{});
  Run(SetMaxTasks{"a"});
  Run(SetMaxTasks{"x"});
  Put("frameworks: [{name: y, queue: b/y, demand: {cpu: 1}}]");
  EXPECT_EQ(Allocated(), (TaskCounts{40, 60, 0}));
  EXPECT_EQ(Reallocated(), (TaskCounts{50, 25, 25}));
}

TEST_P(Queues, ReallocationGoesPastTheGuaranteeToTheFairShare) {
  AddServers(0, 10);
  Put(R"(
queues: [{name: early}, {name: late, guarantee: {gpu: 2}}]
frameworks: [{name: early, queue: early, demand: {gpu: 1}}])");
  EXPECT_EQ(Allocated(), (TaskCounts{10})) << "an unused guarantee is lent";
  Put("frameworks: [{name: late, queue: late, demand: {gpu: 1}}]");
  EXPECT_EQ(Reallocated(), (TaskCounts{5, 5}));
  Put("queues: [{name: late, guarantee: {gpu: 8}}, {name: early, weight: 100}]");
  EXPECT_EQ(Reallocated(), (TaskCounts{2, 8}));
}

TEST_P(Queues, GuaranteesAboveCapacityAreSharedInProportion) {
  AddServers(12);
  Put(R"(
queues: [{name: a, guarantee: {cpu: 24}}, {name: b, guarantee: {cpu: 12}}, {name: c}]
frameworks:
  - {name: a, queue: a, demand: {cpu: 1}}
  - {name: b, queue: b, demand: {cpu: 1}}
  - {name: c, queue: c, demand: {cpu: 1}})");
  EXPECT_EQ(Allocated(), (TaskCounts{8, 4, 0}));
  EXPECT_EQ(Reallocated(), (TaskCounts{8, 4, 0}));
}

TEST_P(Queues, ALimitBindsTheSubtreeAndEndsNothing) {
  AddServers(20);
  Put(R"(
queues: [{name: a, limit: {cpu: 6}}, {name: a/x}, {name: a/y}, {name: none, limit: {cpu: 0}}]
frameworks:
  - {name: n, queue: none, demand: {cpu: 1}}
  - {name: x, queue: a/x, demand: {cpu: 1}})");
  EXPECT_EQ(Allocated(), (TaskCounts{0, 6}));
  Put("frameworks: [{name: y, queue: a/y, demand: {cpu: 1}}]");
  EXPECT_EQ(Reallocated(), (TaskCounts{0, 3, 3})) << "room under a limit is shared too";
  Put("queues: [{name: a, limit: {cpu: 2}}]");
  EXPECT_EQ(Reallocated(), (TaskCounts{0, 3, 3}));
}

TEST_P(Queues, PriorityCountsOnlyWithinAQueue) {
  AddServers(10);
  Put(R"(
queues: [{name: a}, {name: b}]
frameworks:
  - {name: a, queue: a, demand: {cpu: 1}}
  - {name: b-low, queue: b, demand: {cpu: 1}})");
  Run(Allocate{});
  Put("frameworks: [{name: b-urgent, queue: b, priority: 100, demand: {cpu: 1}}]");
  EXPECT_EQ(Reallocated(), (TaskCounts{5, 0, 5}));
}

TEST_P(Queues, FifoServesInOrderOfArrival) {
  AddServers(10);
  Put("{queues: [{name: ci, order: fifo}], frameworks: [{name: z, queue: ci, demand: {cpu: 1}, "
      "max_tasks: 7}]}");
  Put("frameworks: [{name: a, queue: ci, demand: {cpu: 1}}]");
  EXPECT_EQ(Allocated(), (TaskCounts{3, 7}));
  EXPECT_EQ(Reallocated(), (TaskCounts{3, 7}));
}

TEST_P(Queues, WeightCountsFromTheFirstTask) {
  AddServers(8);
  Put(R"(
frameworks:
  - {name: a, demand: {cpu: 1}, min_tasks: 8, max_tasks: 8}
  - {name: b, demand: {cpu: 1}, min_tasks: 8, max_tasks: 8, weight: 1000})");
  EXPECT_EQ(Allocated(), (TaskCounts{0, 8}));
}

TEST_P(Queues, WhoRanLessLatelyGoesNext) {
  Restart({.usage_half_life = absl::Hours(24)});
  AddServers(1);
  Put(R"(
queues: [{name: a}, {name: b}]
frameworks: [{name: a, queue: a, demand: {cpu: 1}}, {name: b, queue: b, demand: {cpu: 1}}])");
  ASSERT_EQ(Allocated(), (TaskCounts{1, 0}));
  now_ += absl::Hours(4);
  Run(Release{.framework = "a"});
  int turns = 0;
  for (; turns < 10 && Allocated() == TaskCounts{0, 1}; ++turns) {
    now_ += absl::Hours(1);
    Run(Release{.framework = "b"});
  }
  EXPECT_EQ(turns, 4);
}

// On one server, so that where tasks go plays no part.
TEST_P(Queues, NoTenantGainsBySplittingNestingOrPriority) {
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    RandomCluster random(seed, {.servers = 1, .frameworks = 6, .queues = true});
    ClusterSpec honest = random.MakeSpec();
    Resources capacity = honest.servers[0].capacity;
    for (auto& [resource, amount] : capacity) amount = 1000 * (20 + random.Below(60));
    const auto any_demand = [&] {
      Resources demand = capacity;
      for (auto& [resource, amount] : demand) amount = 1000 * random.Below(4);
      demand.begin()->second += 1000;
      return demand;
    };
    honest.servers = {{"s", capacity}};
    for (Queue& queue : honest.queues) queue = {queue.name, queue.weight};
    for (Framework& framework : honest.frameworks)
      framework = {.name = framework.name, .demand = any_demand(), .queue = framework.queue};
    const Framework tenant = {.name = "t", .demand = any_demand(), .queue = "t"};
    const auto tasks_with = [&](int parts, bool nested, std::int32_t priority) {
      ClusterSpec late = {.queues = {{"t"}}};
      for (int i = 0; i < parts; ++i) {
        Framework& part = late.frameworks.emplace_back(tenant);
        absl::StrAppend(&part.name, i);
        part.priority = priority;
        if (nested) part.queue = late.queues.emplace_back(Queue{absl::StrCat("t/", i), 9000}).name;
      }
      Restart({});
      Run(Apply{honest, /*allocate=*/seed % 2 == 0});
      Run(Apply{late});
      Run(seed % 2 == 0 ? Command(Reallocate{}) : Allocate{});
      return planner_->cluster().queue(planner_->cluster().queues().Find("t")).usage.owned_tasks;
    };
    const std::int64_t fair = tasks_with(1, false, 0);
    EXPECT_LE(tasks_with(9, false, 0), fair) << "by splitting; seed " << seed;
    EXPECT_LE(tasks_with(9, true, 0), fair) << "by nesting; seed " << seed;
    EXPECT_LE(tasks_with(1, false, 1000), fair) << "by priority; seed " << seed;
  }
}

INSTANTIATE_TEST_SUITE_P(EveryPolicy, Queues, testing::ValuesIn(PolicyNames()), TestNameOf);

}  // namespace
}  // namespace fairfill::test
