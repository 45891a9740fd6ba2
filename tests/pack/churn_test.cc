// Random jobs that come and go, checked against a new planner and against a scan of every server.

#include <random>

#include "scheduler_core/cluster/replay.h"
#include "scheduler_core/pack/packer.h"
#include "tests/pack/packed_cluster.h"

namespace fairfill::test {
namespace {

std::string Describe(const DemandMix& mix) {
  std::string text = absl::StrCat(mix.progress().asks, " ", mix.progress().unpublished_weight);
  for (const DemandMix::Kinds* kinds : {&mix.recent(), mix.published().get()}) {
    text += "\n";
    for (const DemandMix::Kind& kind : *kinds) {
      absl::StrAppend(&text, kind.example->name, "/", kind.key, "=", kind.weight, " ");
    }
  }
  return text;
}

std::vector<std::string> GrantsIn(const Plan& plan) {
  std::vector<std::string> grants;
  for (const Change& change : plan.changes) {
    const auto* grant = std::get_if<TaskGranted>(&change);
    if (grant == nullptr) continue;
    grants.push_back(grant->framework + " " + grant->server +
                     testing::PrintToString(grant->devices));
  }
  return grants;
}

class RandomJobs {
 public:
  explicit RandomJobs(std::uint64_t seed) : random_(seed) {}

  Server MakeServer() {
    Server server = GpuServer(absl::StrCat("s", Below(30)), 16 << Below(2), 2 << Below(2),
                              {{"zone", absl::StrCat(Below(3))}});
    if (Below(5) == 0) server.devices.clear();
    return server;
  }

  Command Next(const Cluster& cluster) {
    const std::int64_t choice = Below(100);
    if (choice < 2) return Apply{{{MakeServer()}}, /*allocate=*/true};
    if (choice < 40 && !cluster.tasks().empty()) {
      const auto task = std::next(cluster.tasks().begin(), Below(cluster.tasks().size()));
      return Release{.task_ids = {task->first}, .completed = true, .refill = true};
    }
    if (cluster.frameworks().size() > 40) {
      const auto job = std::next(cluster.frameworks().in_order().begin(), Below(40));
      return RemoveFramework{job->first, /*force=*/true};
    }
    return Apply{{{}, {MakeJob()}}, /*allocate=*/true};
  }

 private:
  std::int64_t Below(std::size_t bound) { return static_cast<std::int64_t>(random_() % bound); }

  Framework MakeJob() {
    constexpr std::array<Milli, 7> kGpus = {0, 200, 300, 500, 1000, 1000, 2000};
    Framework job = {.name = absl::StrCat("job-", ++jobs_),
                     .demand = {{"cpu", 1000 << Below(4)}, {"gpu", kGpus[Below(kGpus.size())]}},
                     .max_tasks = 1 + Below(3)};
    if (Below(4) == 0) job.selector = absl::StrCat("zone=", Below(3));
    if (Below(8) == 0) job.max_per_server = 1;
    if (Below(8) == 0) job.min_tasks = *job.max_tasks;
    return job;
  }

  std::mt19937_64 random_;
  int jobs_ = 0;
};

const SchedulerOptions kPack = {"pack", absl::InfiniteDuration()};

TEST(PackChurn, ANewPlannerOnTheReplayedLogDecidesAlike) {
  for (std::uint64_t seed = 0; seed < 3 && !HasFailure(); ++seed) {
    RandomJobs random(seed);
    Planner planner(std::make_unique<Cluster>(), kPack);
    Reporter reporter(planner.cluster(), kPack);
    Cluster replica;
    std::size_t grants = 0;
    for (int step = 0; step < 700 && !HasFailure(); ++step) {
      SCOPED_TRACE(testing::Message() << "seed " << seed << ", step " << step);
      // What a dry run has learned is taken back.
      ASSERT_TRUE(planner.Execute(random.Next(replica), {}).ok());
      planner.RevertTo(0);

      const Command command = step < 30 ? Apply{{{random.MakeServer()}}} : random.Next(replica);
      const Plan plan = planner.Execute(command, {}).value();
      planner.Confirm();
      Planner restarted(std::make_unique<Cluster>(replica), kPack);
      EXPECT_EQ(GrantsIn(restarted.Execute(command, {}).value()), GrantsIn(plan));
      grants += GrantsIn(plan).size();

      for (const Change& change : plan.changes) ASSERT_TRUE(Replay(change, {}, replica).ok());
      EXPECT_EQ(Describe(replica.demand_mix()), Describe(planner.cluster().demand_mix()));
      EXPECT_TRUE(reporter.Summarize().resources[1].fragmented ==
                  Reporter(replica, kPack).Summarize().resources[1].fragmented);
    }
    EXPECT_GT(grants, 300);
  }
}

TEST(PackChurn, TheIndexFindsWhatAScanFinds) {
  RandomJobs random(7);
  Planner planner(std::make_unique<Cluster>(), kPack);
  Cluster cluster;
  Packer packer(cluster);
  Packer short_of_memory(cluster, /*most_candidates=*/300);
  int found = 0;
  for (int step = 0; step < 1000 && !HasFailure(); ++step) {
    const Command command = step < 60 ? Apply{{{random.MakeServer()}}} : random.Next(cluster);
    const Plan plan = planner.Execute(command, {}).value();
    planner.Confirm();
    for (const Change& change : plan.changes) ASSERT_TRUE(Replay(change, {}, cluster).ok());
    for (const ServerSlot server : cluster.changed().touched.Take()) {
      packer.Refresh(server);
      short_of_memory.Refresh(server);
    }

    std::vector<ServerSlot> servers;
    for (const auto& [name, slot] : cluster.servers().in_order()) servers.push_back(slot);
    for (const auto& [name, slot] : cluster.frameworks().in_order()) {
      if ((slot + step) % 5 != 0) continue;
      const ServerSlot best = packer.Find(cluster.ShapeOf(slot));
      EXPECT_EQ(best, packer.FindAmong(cluster.ShapeOf(slot), servers)) << "step " << step;
      EXPECT_EQ(best, short_of_memory.Find(cluster.ShapeOf(slot))) << "step " << step;
      found += best != kNoSlot ? 1 : 0;
    }
  }
  EXPECT_GT(found, 3000);
}

TEST(PackChurn, TrimmedRankingsFindTheSameServersUntilAllAreFull) {
  ClusterSpec spec;
  for (int i = 0; i < 200; ++i)
    spec.servers.push_back(GpuServer(absl::StrCat("s", i), 16 + i % 40, 4));
  for (Milli i = 1; i <= 12; ++i)
    spec.frameworks.push_back({absl::StrCat("f", i), {{"cpu", 700 * i}, {"gpu", 100 * (i % 7)}}});
  Planner planner(std::make_unique<Cluster>(), kPack);
  Cluster cluster;
  const Plan plan = planner.Execute(Apply{spec, /*allocate=*/true}, {}).value();
  Packer packer(cluster, /*most_candidates=*/400);
  int grants = 0;
  for (const Change& change : plan.changes) {
    if (const auto* grant = std::get_if<TaskGranted>(&change)) {
      for (const ServerSlot server : cluster.changed().touched.Take()) packer.Refresh(server);
      ASSERT_EQ(packer.Find(cluster.ShapeOf(cluster.frameworks().Find(grant->framework))),
                cluster.servers().Find(grant->server))
          << "grant " << grants;
      ++grants;
    }
    ASSERT_TRUE(Replay(change, {}, cluster).ok());
  }
  EXPECT_GT(grants, 1000);
}

TEST(DemandMix, StaysBoundedAndGivesAFrequentDemandAPlace) {
  PackedCluster cluster({GpuServer("g", 8, 2)});
  const Framework frequent = {.demand = {{"gpu", 1000}}};
  for (int i = 1; i < 1500; ++i) {
    const std::string selector =
        absl::StrCat("a", i, ",b notin (", absl::StrJoin(std::vector(i, 7), ","), ")");
    cluster.Pass({.demand = {{"cpu", 1000}}, .max_tasks = 50, .selector = selector});
    if (i >= 800) cluster.Pass(frequent);
    ASSERT_LE(cluster.mix().recent().size(), DemandMix::kMostKinds);
  }
  bool has_frequent = false;
  for (const DemandMix::Kind& kind : *cluster.mix().published()) {
    EXPECT_LE(kind.example->selector.size(), DemandMix::kMostRuleBytes);
    has_frequent = has_frequent || kind.key == DemandMix::KeyOf(frequent);
  }
  EXPECT_TRUE(has_frequent);
}

}  // namespace
}  // namespace fairfill::test
