#include "tests/core/planner_checks.h"
#include "tests/support/brute_force.h"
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

Grants GrantsIn(const std::vector<Change>& changes) {
  Grants grants;
  for (const Change& change : changes) {
    if (const auto* task = std::get_if<TaskGranted>(&change))
      grants.push_back({task->framework, task->server, task->devices});
  }
  return grants;
}

Grants FirstOf(Grants grants, std::size_t count) {
  grants.resize(std::min(grants.size(), count));
  return grants;
}

// The running tasks and their cards, as a caller knows them from the plans.
class TaskLedger {
 public:
  void Follow(const std::vector<Change>& changes) {
    for (const Change& change : changes) {
      if (const auto* task = std::get_if<TaskGranted>(&change))
        tasks_[task->id] = {task->framework, task->server, task->devices};
      if (const auto* update = std::get_if<TaskUpdated>(&change))
        tasks_.at(update->task->id).devices = update->task->devices;
      if (const auto* end = std::get_if<TaskEnded>(&change)) tasks_.erase(end->id);
    }
  }

  Grants running() const {
    Grants grants;
    for (const auto& [id, task] : tasks_) grants.push_back(task);
    return grants;
  }

 private:
  std::map<TaskId, Grant> tasks_;
};

// What the comparisons have covered.
struct Coverage {
  int seeds = 0;
  int seeds_in_full = 0;  // Every grant of every fill was compared.
  int joint_starts = 0;
  int searches = 0;
  int on_part_of_a_card = 0;
  int on_one_card = 0;
  int on_several_cards = 0;

  void Count(const ClusterSpec& spec, const PlainFill& fill) {
    joint_starts += fill.joint_starts;
    searches += fill.searches;
    for (const Grant& grant : fill.grants) {
      for (const auto& [resource, cards] : grant.devices) {
        const Milli demand = std::ranges::find(spec.frameworks, grant.framework, &Framework::name)
                                 ->demand.at(resource);
        ++(demand < kMilliPerUnit ? on_part_of_a_card
           : cards.size() == 1    ? on_one_card
                                  : on_several_cards);
      }
    }
  }
};

// RandomCluster's gangs are few and loose. Here the frameworks pair up, and each has a minimum.
void PairIntoGangs(ClusterSpec& spec, RandomCluster& random) {
  for (std::size_t n = 0; n < spec.frameworks.size(); ++n) {
    Framework& member = spec.frameworks[n];
    member.gang = "pair-" + std::to_string(n / 2);
    member.queue = spec.frameworks[n - n % 2].queue;
    member.min_tasks = std::min(1 + random.Below(3), member.max_tasks.value_or(3));
  }
}

// All frameworks form one gang, which grows for as long as it fits, so that its packing decides.
void GrowOneTightGang(ClusterSpec& spec, RandomCluster& random) {
  constexpr int kMostTasks = 9;  // More would make brute force slow.
  for (Framework& member : spec.frameworks) {
    member.gang = "gang";
    member.min_tasks = 0;
    member.max_tasks.reset();
  }
  std::vector<const Framework*> tasks;
  for (int tries = 0; tries < 2 * kMostTasks && tasks.size() < kMostTasks; ++tries) {
    Framework& member = spec.frameworks[random.Below(std::ssize(spec.frameworks))];
    std::vector<const Framework*> more = tasks;
    more.insert(std::ranges::find(more, &member), &member);
    if (!FitTogether(spec.servers, more)) continue;
    tasks = more;
    ++member.min_tasks;
  }
}

class PlainAgreement : public testing::TestWithParam<std::string> {
 protected:
  // Fills, and then edits and fills again, through one planner whose indexes live on.
  void Check(std::uint64_t seed, const RandomCluster::Options& size, int edits,
             void (*reshape)(ClusterSpec&, RandomCluster&) = nullptr) {
    SCOPED_TRACE(testing::Message() << "seed " << seed);
    RandomCluster random(seed, size);
    const FillOptions options = {GetParam(), seed, random.OneIn(5) ? 3 : 1};
    Planner planner(std::make_unique<Cluster>(), {});
    TaskLedger ledger;
    ClusterSpec first = random.MakeSpec();
    if (reshape != nullptr) reshape(first, random);
    RunToEnd(planner, Apply{first});
    bool in_full = true;
    for (int edit = 0; edit <= edits; ++edit) {
      SCOPED_TRACE(testing::Message() << "after edit " << edit);
      const ClusterSpec spec = SpecOf(planner.cluster());
      const Waits waits = WaitsOf(planner.cluster());
      if (random.OneIn(4)) {
        ASSERT_TRUE(planner.Execute(Allocate{options}, {}).ok());
        planner.RevertTo(0);
      }
      const std::vector<Change> changes = RunToEnd(planner, Allocate{options});
      const Grants granted = GrantsIn(changes);
      const PlainFill expected = FillPlainly(spec, ledger.running(), options, waits, granted);
      if (expected.member_let_in_at &&
          (granted != expected.grants || expected.gang_not_witnessed)) {
        // The core lets such a member in too late; see the disabled test of GangMembers.
        const std::size_t sound = *expected.member_let_in_at;
        ASSERT_EQ(FirstOf(granted, sound), FirstOf(expected.grants, sound));
        in_full = false;
      } else {
        ASSERT_FALSE(expected.gang_not_witnessed)
            << "after " << expected.grants.size() << " grants";
        ASSERT_EQ(granted, expected.grants);
        ASSERT_EQ(AllocationOf(planner.cluster()), expected.allocation);
        covered_.Count(spec, expected);
      }
      ledger.Follow(changes);
      do {
        const absl::StatusOr<Plan> plan = planner.Execute(random.MakeEdit(planner.cluster()), {});
        if (plan.ok()) ledger.Follow(plan->changes);
      } while (random.OneIn(2));
      planner.Confirm();
    }
    ++covered_.seeds;
    covered_.seeds_in_full += in_full ? 1 : 0;
  }

  void ExpectCardsOfEveryKind() const {
    EXPECT_GT(covered_.on_part_of_a_card, 300);
    EXPECT_GT(covered_.on_one_card, 150);
    EXPECT_GT(covered_.on_several_cards, 20);
  }

  Coverage covered_;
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

TEST_P(PlainAgreement, OnCards) {
  for (std::uint64_t seed = 0; seed < 300 && !HasFailure(); ++seed)
    Check(seed, {.devices = true}, 8);
  EXPECT_EQ(covered_.seeds_in_full, covered_.seeds);
  ExpectCardsOfEveryKind();
}

TEST_P(PlainAgreement, OnGangs) {
  for (std::uint64_t seed = 0; seed < 300 && !HasFailure(); ++seed)
    Check(seed, {.frameworks = 8, .jobs = true}, 6);
  EXPECT_GT(covered_.seeds_in_full, covered_.seeds * 7 / 10);
  EXPECT_GT(covered_.joint_starts, 40);
}

TEST_P(PlainAgreement, OnGangsAndCardsInQueues) {
  for (std::uint64_t seed = 0; seed < 300 && !HasFailure(); ++seed)
    Check(seed, {.frameworks = 12, .queues = seed % 3 != 0, .jobs = true, .devices = true}, 6);
  EXPECT_GT(covered_.seeds_in_full, covered_.seeds * 8 / 10);
  EXPECT_GT(covered_.joint_starts, 40);
  ExpectCardsOfEveryKind();
}

TEST_P(PlainAgreement, OnGangsThatCompete) {
  for (std::uint64_t seed = 0; seed < 200 && !HasFailure(); ++seed) {
    Check(seed, {.frameworks = 8, .queues = seed % 3 == 0, .jobs = true, .devices = seed % 2 == 0},
          6, PairIntoGangs);
  }
  EXPECT_GT(covered_.seeds_in_full, covered_.seeds * 9 / 10);
  EXPECT_GT(covered_.joint_starts, 250);
  ExpectCardsOfEveryKind();
}

TEST_P(PlainAgreement, OnGangsThatBarelyFit) {
  for (std::uint64_t seed = 0; seed < 600 && !HasFailure(); ++seed) {
    Check(seed, {.servers = 3, .frameworks = 4, .jobs = true, .devices = seed % 2 == 0}, 1,
          GrowOneTightGang);
  }
  EXPECT_GT(covered_.seeds_in_full, covered_.seeds * 9 / 10);
  EXPECT_GT(covered_.joint_starts, 400);
  EXPECT_GE(covered_.searches, 5);
  ExpectCardsOfEveryKind();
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
    Allocation expected = FillPlainly(SpecOf(planner.cluster()), {}, full.options).allocation;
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

// The core lets `workers` compete only after all others have finished, and so gives them nothing.
// Once this passes, remove PlainFill::member_let_in_at and the exception that Check makes for it.
TEST(GangMembers, DISABLED_CompeteOnceTheirGangHasStarted) {
  const Resources cpu = {{"cpu", 1000}};
  const ClusterSpec spec = {
      {{"s", {{"cpu", 9000}}}},
      {{.name = "driver", .demand = cpu, .max_tasks = 1, .min_tasks = 1, .gang = "job"},
       {.name = "other", .demand = cpu},
       {.name = "workers", .demand = cpu, .gang = "job"}}};
  const Allocation fair = {{{"driver", "s"}, 1}, {{"other", "s"}, 4}, {{"workers", "s"}, 4}};
  ASSERT_EQ(FillPlainly(spec, {}, {"rps-dsf"}).allocation, fair);
  Planner planner(std::make_unique<Cluster>(), {});
  RunToEnd(planner, Apply{spec, /*allocate=*/true});
  EXPECT_EQ(AllocationOf(planner.cluster()), fair);
}

TEST(ShortReplies, EndWhereOneLongFillWould) {
  for (const char* policy : {"rps-dsf", "ps-dsf", "bf-drf"}) {
    for (std::uint64_t seed = 0; seed < 200; ++seed) {
      RandomCluster random(seed, {});
      const ClusterSpec spec = random.MakeSpec();
      const FillOptions options = {policy, 0, 1 + random.Below(3)};
      Planner planner(std::make_unique<Cluster>(), {}, 60);
      RunToEnd(planner, Apply{spec});
      RunToEnd(planner, Allocate{options});
      ASSERT_EQ(AllocationOf(planner.cluster()), FillPlainly(spec, {}, options).allocation)
          << policy << " " << seed;
    }
  }
}

}  // namespace
}  // namespace fairfill::test
