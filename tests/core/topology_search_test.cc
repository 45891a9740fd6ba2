// On small clusters, a job with hard rules starts exactly if a search of every placement finds one.

#include <gtest/gtest.h>

#include "scheduler_core/report/reporter.h"
#include "tests/core/planner_checks.h"
#include "tests/support/brute_force.h"
#include "tests/support/random_cluster.h"

namespace fairfill::test {
namespace {

bool BruteForceFits(const ClusterSpec& spec, const std::vector<TaskAt>& running) {
  std::vector<Machine> machines;
  for (const Server& server : spec.servers) {
    Machine& machine = machines.emplace_back(Machine{&server, server.capacity, {}});
    for (const TaskAt& task : running) {
      if (task.server != &server) continue;
      for (const auto& [resource, amount] : task.framework->demand)
        machine.left[resource] -= amount;
    }
  }
  std::vector<const Framework*> tasks;
  for (const Framework& framework : spec.frameworks) {
    if (framework.gang == "new") tasks.insert(tasks.end(), framework.min_tasks, &framework);
  }
  return FitTogetherOn(machines, tasks, [&](const std::vector<Machine>& way) {
    std::vector<TaskAt> grant;
    for (const Machine& machine : way) {
      for (const Framework* framework : machine.tasks) {
        if (!SelectorsAllow(spec, *framework, *machine.server)) return false;
        grant.push_back({framework, machine.server});
      }
    }
    return RuleBrokenBy(spec, running, grant).empty();
  });
}

class TopologySearch : public testing::TestWithParam<std::string> {
 protected:
  // The last one or two frameworks become a new gang. The others run a few tasks, and want no more.
  static ClusterSpec Split(RandomCluster& random, ClusterSpec& spec) {
    ClusterSpec gang;
    for (std::int64_t members = 1 + random.Below(2); members > 0; --members) {
      Framework& member = gang.frameworks.emplace_back(spec.frameworks.back());
      spec.frameworks.pop_back();
      member.gang = "new";
      if (member.min_tasks == 0 || member.min_tasks > 4) member.min_tasks = 1 + random.Below(3);
      member.max_tasks = member.min_tasks;
    }
    if (gang.frameworks.size() == 2 &&
        gang.frameworks[0].min_tasks == gang.frameworks[1].min_tasks) {
      gang.frameworks[1].topology = gang.frameworks[0].topology;
      gang.frameworks[1].groups = gang.frameworks[0].groups;
    }
    for (Framework& other : spec.frameworks) {
      other.max_tasks = std::max(other.min_tasks, 1 + random.Below(3));
    }
    return gang;
  }

  void Check(std::uint64_t seed) {
    RandomCluster random(seed, {.frameworks = 6, .topology = true});
    ClusterSpec spec = random.MakeSpec();
    const ClusterSpec gang = Split(random, spec);
    SchedulerOptions options = {GetParam(), absl::InfiniteDuration()};
    if (random.OneIn(2)) options.topology = {"zone", "rack"};
    Planner planner(std::make_unique<Cluster>(), options);
    RunToEnd(planner, Apply{spec, true});
    for (const Framework& other : spec.frameworks)
      RunToEnd(planner,
               SetMaxTasks{other.name, FrameworkNamed(planner.cluster(), other.name).task_count});
    RunToEnd(planner, Apply{gang});

    const Cluster& cluster = planner.cluster();
    SCOPED_TRACE(testing::Message() << "seed " << seed << "\n" << Dump(cluster));
    const ClusterSpec all = SpecOf(cluster);
    const bool fits = BruteForceFits(all, RunningIn(all, cluster));
    const FrameworkSlot member = cluster.frameworks().Find(gang.frameworks[0].name);
    const Verdict verdict = Reporter(cluster, options).Explain(member, {}).verdict;
    EXPECT_EQ(verdict == Verdict::kFitsNow, fits);
    if (verdict == Verdict::kCanNeverFit) {
      EXPECT_FALSE(BruteForceFits(all, {}));
    }
    RunToEnd(planner, Allocate{});
    EXPECT_EQ(cluster.framework(member).task_count > 0, fits);
    ++(fits ? fitting_ : waiting_);
  }

  int fitting_ = 0;
  int waiting_ = 0;
};

TEST_P(TopologySearch, AgreesWithBruteForce) {
  for (std::uint64_t seed = 0; seed < 600 && !HasFailure(); ++seed) Check(seed);
  EXPECT_GT(fitting_, 150);
  EXPECT_GT(waiting_, 150);
}

INSTANTIATE_TEST_SUITE_P(SomePolicies, TopologySearch, testing::Values("rps-dsf", "rdrf", "pack"),
                         TestNameOf);

}  // namespace
}  // namespace fairfill::test
