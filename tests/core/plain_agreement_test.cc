#include "scheduler_core/report/reporter.h"
#include "tests/core/planner_checks.h"
#include "tests/support/random_cluster.h"

namespace fairfill::test {
namespace {

Waits WaitsOf(const Cluster& cluster) {
  Waits waits;
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    const FrameworkPast& past = cluster.framework(slot).past;
    waits[name] = {past.wait_since, past.arrival, past.history.last_end.has_value()};
  }
  return waits;
}

class PlainAgreement : public testing::TestWithParam<std::string> {
 protected:
  // Fills, and then edits and fills again, through one planner whose indexes live on.
  static void Check(std::uint64_t seed, const RandomCluster::Options& size, int edits) {
    SCOPED_TRACE(testing::Message() << "seed " << seed);
    RandomCluster random(seed, size);
    const FillOptions options = {GetParam(), seed, random.OneIn(5) ? 3 : 1};
    Planner planner(std::make_unique<Cluster>(), {});
    RunToEnd(planner, Apply{random.MakeSpec()});
    for (int edit = 0; edit <= edits; ++edit) {
      const Allocation expected =
          FillPlainly(SpecOf(planner.cluster()), AllocationOf(planner.cluster()), options,
                      WaitsOf(planner.cluster()));
      if (random.OneIn(4)) {
        ASSERT_TRUE(planner.Execute(Allocate{options}, {}).ok());
        planner.RevertTo(0);
      }
      RunToEnd(planner, Allocate{options});
      ASSERT_EQ(AllocationOf(planner.cluster()), expected) << "after edit " << edit;
      do {
        planner.Execute(random.MakeEdit(planner.cluster()), {}).IgnoreError();
      } while (random.OneIn(2));
      planner.Confirm();
    }
  }
};

TEST_P(PlainAgreement, OnSmallClusters) {
  for (std::uint64_t seed = 0; seed < 400 && !HasFailure(); ++seed) Check(seed, {}, 8);
}

TEST_P(PlainAgreement, OnTreesOfQueues) {
  for (std::uint64_t seed = 0; seed < 100 && !HasFailure(); ++seed)
    Check(seed, {.frameworks = 10, .queues = true}, 6);
}

// With so many frameworks, a fill looks into each queue only when its turn comes.
TEST_P(PlainAgreement, OnQueuesWhereManyWait) {
  for (std::uint64_t seed = 0; seed < 12 && !HasFailure(); ++seed)
    Check(seed, {.servers = 4, .frameworks = 150, .queues = true}, 10);
}

TEST_P(PlainAgreement, OnClustersThatNeedDeepTrees) {
  for (std::uint64_t seed = 0; seed < 3 && !HasFailure(); ++seed) Check(seed, {140, 12}, 20);
  for (std::uint64_t seed = 3; seed < 6 && !HasFailure(); ++seed) Check(seed, {20, 150}, 20);
}

TEST_P(PlainAgreement, FullReallocationEqualsFillingAnEmptyCluster) {
  for (std::uint64_t seed = 0; seed < 150 && !HasFailure(); ++seed) {
    SCOPED_TRACE(testing::Message() << "seed " << seed);
    RandomCluster random(seed, {});
    const bool in_parts = random.OneIn(2);
    Planner planner(std::make_unique<Cluster>(), {}, in_parts ? 150 : work::kDefaultBudget);
    RunToEnd(planner, Apply{random.MakeSpec()});
    RunToEnd(planner, Allocate{{"coarse-drf"}});
    for (int i = 0; i < 5; ++i)
      planner.Execute(random.MakeEdit(planner.cluster()), {}).IgnoreError();

    const Allocation before = AllocationOf(planner.cluster());
    const TaskId first_new_id = planner.cluster().next_task_id();
    const Reallocate full = {ReallocateMode::kFull, {}, {GetParam(), seed}};
    RunToEnd(planner, full);
    Allocation expected = FillPlainly(SpecOf(planner.cluster()), {}, full.options);
    ASSERT_EQ(AllocationOf(planner.cluster()), expected);
    EXPECT_TRUE(RunToEnd(planner, full).empty());

    std::int64_t could_stay = 0;
    for (const auto& [pair, tasks] : before) could_stay += std::min(tasks, expected[pair]);
    const auto& tasks = planner.cluster().tasks();
    EXPECT_EQ(std::distance(tasks.begin(), tasks.lower_bound(first_new_id)), could_stay);
  }
}

INSTANTIATE_TEST_SUITE_P(EveryPolicy, PlainAgreement, testing::ValuesIn(PlainPolicies()),
                         TestNameOf);

TEST(ShortReplies, EndWhereOneLongFillWould) {
  for (const char* policy : {"rps-dsf", "ps-dsf", "bf-drf"}) {
    for (std::uint64_t seed = 0; seed < 200; ++seed) {
      RandomCluster random(seed, {});
      const ClusterSpec spec = random.MakeSpec();
      const FillOptions options = {policy, 0, 1 + random.Below(3)};
      Planner planner(std::make_unique<Cluster>(), {}, 60);
      RunToEnd(planner, Apply{spec});
      RunToEnd(planner, Allocate{options});
      ASSERT_EQ(AllocationOf(planner.cluster()), FillPlainly(spec, {}, options))
          << policy << " " << seed;
    }
  }
}

}  // namespace
}  // namespace fairfill::test
