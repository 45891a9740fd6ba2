// What a reallocation owes on small seeded clusters, judged by brute force.

#include "absl/strings/str_cat.h"
#include "tests/core/planner_checks.h"
#include "tests/support/plain_claims.h"
#include "tests/support/random_cluster.h"

namespace fairfill::test {
namespace {

using Running = PlainClaims::Running;

ClusterSpec SmallContestedCluster(RandomCluster& random) {
  ClusterSpec spec;
  Resources left;
  for (std::int64_t i = random.Below(3); i >= 0; --i) {
    spec.servers.push_back(
        {absl::StrCat("s", i),
         {{"cpu", 1000 * (4 + random.Below(5))}, {"gpu", 1000 * (1 + random.Below(4))}}});
    for (const auto& [resource, amount] : spec.servers.back().capacity) left[resource] += amount;
  }
  for (const char* name : {"a", "b", "c"}) {
    Queue& queue = spec.queues.emplace_back(Queue{name, 1000 * (1 + random.Below(2))});
    for (auto& [resource, amount] : left) {
      if (amount == 0 || random.OneIn(2)) continue;
      amount -= queue.guarantee[resource] = 1000 * (1 + random.Below(amount / 1000));
    }
    if (random.OneIn(4)) queue.priority = 1;
    if (random.OneIn(3))
      queue.preempt_within = random.OneIn(3) ? PreemptWithin::kNone : PreemptWithin::kPriority;
  }
  for (int i = 0; i < 6; ++i) {
    Framework& framework =
        spec.frameworks.emplace_back(Framework{.name = absl::StrCat("f", i),
                                               .demand = {{"cpu", 1000 * (1 + random.Below(4))}},
                                               .max_tasks = 1 + random.Below(4)});
    if (random.OneIn(2)) framework.demand["gpu"] = 1000 * (1 + random.Below(2));
    if (random.OneIn(4) && framework.max_tasks > 1) framework.min_tasks = 2;
    if (random.OneIn(6)) framework.servers = {"s0"};
    framework.queue = spec.queues[random.Below(3)].name;
    framework.priority = random.OneIn(3) ? 1 : 0;
    framework.preemptible = !random.OneIn(12);
    framework.may_preempt = !random.OneIn(12);
    framework.evict_last = random.OneIn(8);
  }
  return spec;
}

class Claims : public testing::TestWithParam<std::string> {
 protected:
  Running Find(const std::string& framework, const std::string& server) const {
    return {&*std::ranges::find(spec_.frameworks, framework, &Framework::name),
            &*std::ranges::find(spec_.servers, server, &Server::name)};
  }

  PlainClaims::State StateOf(const Cluster& cluster) const {
    PlainClaims::State state;
    for (const auto& [id, task] : cluster.tasks())
      state.push_back(
          Find(cluster.framework(task.framework).name(), cluster.server(task.server).name()));
    return state;
  }

  // Claims conflict if the winner of one would lose that task again within so many further claims.
  bool Conflicts(const Framework& winner, const PlainClaims::State& state, int steps) const {
    const PlainClaims rules(spec_, /*is_lenient=*/true);
    return steps > 0 && std::ranges::any_of(spec_.frameworks, [&](const Framework& other) {
             return &other != &winner &&
                    std::ranges::any_of(rules.WaysToStart(other, state),
                                        [&](const PlainClaims::State& next) {
                                          return PlainClaims::TasksOf(winner, next) <
                                                     PlainClaims::TasksOf(winner, state) ||
                                                 Conflicts(winner, next, steps - 1);
                                        });
           });
  }

  void CheckVictims(const std::vector<Change>& changes, const PlainClaims::State& before,
                    const PlainClaims::State& after) {
    const PlainClaims rules(spec_);
    std::map<const Framework*, PlainClaims::State> victims;
    // A queue may borrow by what it is granted in this very plan.
    PlainClaims::State with_grants = before;
    for (const Change& change : changes) {
      if (const auto* grant = std::get_if<TaskGranted>(&change))
        with_grants.push_back(Find(grant->framework, grant->server));
    }
    for (const Change& change : changes) {
      const auto* end = std::get_if<TaskEnded>(&change);
      if (end == nullptr) continue;
      const Running victim = Find(end->framework, end->server);
      const Framework& taker = *Find(end->for_framework, end->server).framework;
      victims[victim.framework].push_back(victim);
      ++grounds_[end->ground];
      EXPECT_EQ(
          end->ground == EvictionGround::kJobPriority,
          taker.queue == victim.framework->queue && taker.priority > victim.framework->priority);
      const bool has_moved = PlainClaims::TasksOf(*victim.framework, after) >=
                             PlainClaims::TasksOf(*victim.framework, before);
      EXPECT_TRUE(has_moved || taker.queue == victim.framework->queue ||
                  rules.HasBorrowed(victim.framework->queue, with_grants))
          << end->framework << " had borrowed nothing";
    }
    for (const auto& [framework, tasks] : victims) {
      // Of a gang that has gone whole, its minimum would have had to stay.
      const std::int64_t needed =
          std::ssize(tasks) == PlainClaims::TasksOf(*framework, before) ? framework->min_tasks : 0;
      PlainClaims::State stayed = after;
      for (const Running& task : tasks) {
        if (PlainClaims::Fits(task, stayed)) stayed.push_back(task);
      }
      EXPECT_LT(std::ssize(stayed) - std::ssize(after), std::max<std::int64_t>(1, needed))
          << framework->name << " could have stayed";
    }
  }

  void Check(std::uint64_t seed) {
    RandomCluster random(seed, {});
    spec_ = SmallContestedCluster(random);
    ClusterSpec early = spec_;
    early.frameworks.resize(3);
    const SchedulerOptions options = {GetParam(), absl::InfiniteDuration()};
    Planner planner(std::make_unique<Cluster>(), options);
    RunToEnd(planner, Apply{early, /*allocate=*/true});
    RunToEnd(planner, Apply{spec_, /*allocate=*/true});
    const PlainClaims::State before = StateOf(planner.cluster());
    const std::string dump = Dump(planner.cluster());
    const std::vector<Change> changes = RunToEnd(planner, Reallocate{});
    const PlainClaims::State after = StateOf(planner.cluster());
    CheckVictims(changes, before, after);

    const PlainClaims rules(spec_);
    for (const Framework& framework : spec_.frameworks) {
      const std::vector<PlainClaims::State> ways = rules.WaysToStart(framework, after);
      const auto conflicts = [&](const PlainClaims::State& way) {
        return Conflicts(framework, way, /*steps=*/3);
      };
      if (ways.empty()) continue;
      if (std::ranges::any_of(ways, conflicts)) {
        ++left_in_conflict_;
      } else {
        // Room is made for one task of a gang after another, which can miss a way.
        EXPECT_GT(framework.min_tasks, 1) << framework.name << " could start";
        ++missed_gangs_;
      }
    }

    // Each call is made by a planner that remembers nothing.
    Cluster cluster = planner.cluster();
    int calls = 0;
    for (; calls < kMostFurtherCalls; ++calls) {
      Planner restarted(std::make_unique<Cluster>(cluster), options);
      if (RunToEnd(restarted, Reallocate{}).empty()) break;
      cluster = restarted.cluster();
    }
    EXPECT_LT(calls, kMostFurtherCalls) << "it is not at rest";
    needed_further_calls_ += calls > 0 ? 1 : 0;
    EXPECT_FALSE(HasFailure()) << "seed " << seed << ", before:\n"
                               << dump << "after:\n"
                               << Dump(planner.cluster());
  }

  static constexpr int kMostFurtherCalls = 4;

  ClusterSpec spec_;
  std::map<EvictionGround, int> grounds_;
  int left_in_conflict_ = 0;
  int missed_gangs_ = 0;
  int needed_further_calls_ = 0;
};

TEST_P(Claims, AreMetWithoutNeedlessOrUnjustVictims) {
  const int seeds = GetParam() == "guided" ? 200 : 2000;  // It runs the solver for each.
  for (int seed = 0; seed < seeds && !HasFailure(); ++seed) Check(seed);
  using enum EvictionGround;
  EXPECT_EQ(grounds_[kNone], 0);
  for (const EvictionGround ground : {kGuarantee, kShare, kQueuePriority, kJobPriority})
    EXPECT_GT(grounds_[ground], seeds / 20) << "hardly any had ground " << static_cast<int>(ground);
  EXPECT_LE(left_in_conflict_, seeds / 50);
  EXPECT_LE(needed_further_calls_, seeds / 200);
  EXPECT_LE(missed_gangs_, seeds / 1000);
}

INSTANTIATE_TEST_SUITE_P(EveryPolicy, Claims, testing::ValuesIn(PolicyNames()), TestNameOf);

}  // namespace
}  // namespace fairfill::test
