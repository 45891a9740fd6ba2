// What must hold in the long run: without outside changes all comes to rest, and while tasks end
// every job starts.

#include <set>

#include "absl/strings/str_cat.h"
#include "tests/core/planner_checks.h"
#include "tests/support/brute_force.h"
#include "tests/support/random_cluster.h"

namespace fairfill::test {
namespace {

std::string Describe(const Change& change) {
  if (const auto* grant = std::get_if<TaskGranted>(&change))
    return absl::StrCat("grant ", grant->framework, " on ", grant->server);
  if (const auto* end = std::get_if<TaskEnded>(&change))
    return absl::StrCat("end ", end->framework, " on ", end->server, " for ", end->for_framework);
  return absl::StrCat("change of kind ", change.index());
}

class Settling : public testing::TestWithParam<std::string> {
 protected:
  // Returns a line for each task that was granted, marked, spared or ended.
  std::vector<std::string> RunTimers(Planner& planner, RandomCluster& random,
                                     const Reallocate& reallocate, int commands) {
    std::vector<std::string> moves;
    for (int i = 0; i < commands; ++i) {
      now_ += absl::Seconds(random.Below(15));
      const std::array<Command, 3> choices = {Allocate{}, reallocate, Tick{}};
      for (const Change& change : RunToEnd(planner, choices.at(random.Below(3)), now_)) {
        if (!std::holds_alternative<ReservationPut>(change))
          moves.push_back(absl::StrCat("command ", i, ": ", Describe(change)));
      }
    }
    return moves;
  }

  void CheckRest(std::uint64_t seed, const RandomCluster::Options& options) {
    SCOPED_TRACE(testing::Message() << "seed " << seed);
    RandomCluster random(seed, options);
    SchedulerOptions scheduling = {GetParam(), absl::Seconds(10 * random.Below(3))};
    if (random.OneIn(3)) scheduling.usage_half_life = absl::Minutes(1);
    if (options.topology && random.OneIn(2)) scheduling.topology = {"zone", "rack"};
    Planner planner(std::make_unique<Cluster>(), scheduling);
    RunToEnd(planner, Apply{random.MakeSpec()}, now_);
    for (int step = 0; step < 25; ++step) {
      now_ += absl::Seconds(random.Below(4));
      planner.Execute(random.MakeCommand(planner.cluster(), {}), now_).IgnoreError();
    }
    const Reallocate reallocate = {.consolidate = random.OneIn(2), .evict_gangs = random.OneIn(2)};
    // After a day, jobs that still wait are overdue, which changes the order once more.
    for (const absl::Duration pause : {absl::ZeroDuration(), absl::Hours(25)}) {
      now_ += pause;
      moves_ += std::ssize(RunTimers(planner, random, reallocate, 60));
      // The rest must not depend on anything that a restart would forget.
      Planner restarted(std::make_unique<Cluster>(planner.cluster()), scheduling);
      for (Planner* each : {&planner, &restarted}) {
        EXPECT_EQ(RunTimers(*each, random, reallocate, 25), std::vector<std::string>())
            << Dump(each->cluster());
      }
    }
  }

  // Those that could start at once if they were alone in the cluster, with their gangs.
  static std::set<std::string> ThoseThatFit(const ClusterSpec& spec) {
    std::set<std::string> names;
    for (const Framework& framework : spec.frameworks) {
      if (framework.max_tasks == 0) continue;
      std::vector<const Framework*> tasks(std::max<std::int64_t>(1, framework.min_tasks),
                                          &framework);
      for (const Framework& other : spec.frameworks) {
        if (&other != &framework && !other.gang.empty() && other.gang == framework.gang &&
            other.queue == framework.queue)
          tasks.insert(tasks.end(), other.min_tasks, &other);
      }
      std::map<std::string, std::vector<Server>> domains;
      for (const Server& server : spec.servers)
        domains[framework.topology.empty() ? "" : server.labels.at(framework.topology[0].label)]
            .push_back(server);
      for (const auto& [name, servers] : domains) {
        if (FitTogether(servers, tasks)) names.insert(framework.name);
      }
    }
    return names;
  }

  // Each framework is an endless stream of jobs. A gang's tasks end together.
  void EndSomeJobs(Planner& planner, RandomCluster& random) {
    const Cluster& cluster = planner.cluster();
    std::vector<TaskId> ended;
    for (const auto& [name, slot] : cluster.frameworks().in_order()) {
      const bool gang_ends = random.OneIn(3) && JobOf(cluster, slot) == slot;
      for (const FrameworkSlot member : MembersOf(cluster, slot)) {
        for (const TaskId id : cluster.framework(member).tasks) {
          if (cluster.framework(slot).in_gang() ? gang_ends : random.OneIn(3)) ended.push_back(id);
        }
      }
    }
    for (const TaskId id : ended) {
      const auto task = cluster.tasks().find(id);
      if (task == cluster.tasks().end()) continue;
      Release release = {.task_ids = {id}, .refill = true};
      if (cluster.framework(task->second.framework).in_gang()) {
        release.task_ids = ended;
        std::erase_if(release.task_ids, [&](TaskId other) {
          return !cluster.tasks().contains(other) ||
                 JobOf(cluster, cluster.tasks().at(other).framework) !=
                     JobOf(cluster, task->second.framework);
        });
      }
      now_ += absl::Seconds(2);
      NoteStarts(RunToEnd(planner, release, now_));
    }
  }

  void NoteStarts(const std::vector<Change>& changes) {
    for (const Change& change : changes) {
      if (const auto* grant = std::get_if<TaskGranted>(&change)) unstarted_.erase(grant->framework);
    }
  }

  // Each job still fits under every limit, but the widest only if little else runs there.
  static void LimitToWhatTheWidestJobNeeds(ClusterSpec& spec, RandomCluster& random) {
    for (Queue& queue : spec.queues) {
      std::map<std::string, Resources> needs;  // By gang, or else by framework.
      for (const Framework& job : spec.frameworks) {
        if (!(job.queue + "/").starts_with(queue.name + "/")) continue;
        for (const auto& [resource, amount] : job.demand) {
          Milli& need = needs[job.gang.empty() ? job.name : "gang " + job.gang][resource];
          need += amount * std::max<std::int64_t>(1, job.min_tasks);
          queue.limit[resource] = std::max(queue.limit[resource], need);
        }
      }
      if (random.OneIn(3)) queue.limit.clear();
    }
  }

  void CheckEveryJobStarts(std::uint64_t seed, const RandomCluster::Options& options,
                           const char* together_by = nullptr) {
    RandomCluster random(seed, options);
    ClusterSpec spec = random.MakeSpec();
    // These may keep a job waiting for ever, as they are meant to.
    for (Queue& queue : spec.queues) queue = {queue.name, queue.weight};
    if (has_limits_) LimitToWhatTheWidestJobNeeds(spec, random);
    for (Framework& framework : spec.frameworks) {
      framework.priority = 0;
      if (together_by == nullptr || random.OneIn(3)) continue;
      framework.min_tasks = std::min(2 + random.Below(4), framework.max_tasks.value_or(9));
      framework.topology = {{.label = together_by}};
    }
    ClusterSpec first = spec;
    first.frameworks.resize(spec.frameworks.size() / 2);
    for (Framework& framework : first.frameworks) framework.gang.clear();

    Planner planner(std::make_unique<Cluster>(), {GetParam()});
    RunToEnd(planner, Apply{first, true}, now_);
    std::copy(first.frameworks.begin(), first.frameworks.end(), spec.frameworks.begin());
    unstarted_ = ThoseThatFit(spec);
    for (const auto& [id, task] : planner.cluster().tasks())
      unstarted_.erase(planner.cluster().framework(task.framework).name());
    late_jobs_ += std::ssize(unstarted_);
    NoteStarts(RunToEnd(planner, Apply{spec, true}, now_));
    for (int round = 0; round < 150 && !unstarted_.empty(); ++round) {
      now_ += absl::Hours(1);
      NoteStarts(RunToEnd(planner, Allocate{}, now_));
      EndSomeJobs(planner, random);
    }
    EXPECT_EQ(unstarted_, std::set<std::string>()) << "seed " << seed << "\n"
                                                   << Dump(planner.cluster());
  }

  absl::Time now_ = absl::FromUnixSeconds(1000);
  std::int64_t moves_ = 0;
  std::int64_t late_jobs_ = 0;
  bool has_limits_ = false;
  std::set<std::string> unstarted_;
};

TEST_P(Settling, AllComesToRest) {
  for (std::uint64_t seed = 0; seed < 180 && !HasFailure(); ++seed) {
    CheckRest(seed, {.frameworks = 7,
                     .timed = seed % 2 == 0,
                     .queues = seed % 3 > 0,
                     .jobs = seed % 5 > 1,
                     .devices = seed % 7 > 4});
  }
  EXPECT_GT(moves_, 500) << "hardly anything had to settle";
}

TEST_P(Settling, AllSettlesWithTopology) {
  for (std::uint64_t seed = 0; seed < 120 && !HasFailure(); ++seed) {
    CheckRest(seed, {.frameworks = 7,
                     .timed = seed % 2 == 0,
                     .queues = seed % 3 > 0,
                     .jobs = seed % 5 > 1,
                     .devices = seed % 7 > 4,
                     .topology = true,
                     .slow_ends = seed % 11 > 8});
  }
  EXPECT_GT(moves_, 200) << "hardly anything had to settle";
}

TEST_P(Settling, EveryJobThatFitsOneDomainStarts) {
  for (std::uint64_t seed = 0; seed < 60 && !HasFailure(); ++seed) {
    CheckEveryJobStarts(
        seed, {.servers = 9, .frameworks = 8, .queues = seed % 3 > 0, .devices = seed % 7 > 4},
        "zone");
  }
  EXPECT_GT(late_jobs_, 50);
}

TEST_P(Settling, EveryJobThatFitsStarts) {
  for (std::uint64_t seed = 0; seed < 90 && !HasFailure(); ++seed) {
    CheckEveryJobStarts(
        seed,
        {.frameworks = 8, .queues = seed % 3 > 0, .jobs = seed % 2 > 0, .devices = seed % 7 > 4});
  }
  EXPECT_GT(late_jobs_, 100);
}

TEST_P(Settling, EveryJobThatFitsStartsUnderLimits) {
  has_limits_ = true;
  for (std::uint64_t seed = 0; seed < 90 && !HasFailure(); ++seed)
    CheckEveryJobStarts(seed, {.frameworks = 8, .queues = true, .jobs = seed % 2 > 0});
  EXPECT_GT(late_jobs_, 100);
}

// An owner that stops its evicted tasks early changes nothing from outside.
TEST_P(Settling, JobsThatGoWholeDoNotEvictEachOtherForEver) {
  Planner planner(std::make_unique<Cluster>(), {GetParam()});
  const Framework first = {.name = "a",
                           .demand = {{"cpu", 2000}, {"gpu", 1000}},
                           .min_tasks = 2,
                           .grace_period = absl::Hours(1),
                           .evict_whole = true};
  const Framework second = {
      .name = "b", .demand = {{"cpu", 2000}, {"gpu", 500}}, .min_tasks = 2, .evict_whole = true};
  RunToEnd(planner, Apply{{{{"s1", {{"cpu", 4000}, {"gpu", 4000}}}}, {first}}, true}, now_);
  RunToEnd(planner, Apply{{{{"s0", {{"cpu", 6000}, {"gpu", 4000}}}}}, true}, now_);
  RunToEnd(planner, Apply{{{}, {second, {"c", {{"cpu", 3000}}}}}}, now_);
  const auto evictions_in = [&](int rounds) {
    std::int64_t evictions = 0;
    for (int round = 0; round < rounds; ++round) {
      evictions += planner.Execute(Reallocate{}, now_).value().evictions;
      Release release;
      for (const auto& [id, eviction] : planner.cluster().marks()) release.task_ids.push_back(id);
      if (!release.task_ids.empty()) RunToEnd(planner, release, now_);
    }
    return evictions;
  };
  EXPECT_GT(evictions_in(10), 0);
  EXPECT_EQ(evictions_in(10), 0);
}

INSTANTIATE_TEST_SUITE_P(EveryPolicy, Settling, testing::ValuesIn(PolicyNames()), TestNameOf);

}  // namespace
}  // namespace fairfill::test
