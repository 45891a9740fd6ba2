// Gangs of several members start whenever they fit, and Explain says "never" only when they do not.

#include <random>

#include "absl/strings/str_cat.h"
#include "scheduler_core/report/reporter.h"
#include "tests/core/planner_checks.h"
#include "tests/support/brute_force.h"

namespace fairfill::test {
namespace {

Framework Member(std::string name, Resources demand, std::int64_t tasks) {
  return {.name = std::move(name),
          .demand = std::move(demand),
          .max_tasks = tasks,
          .min_tasks = tasks,
          .gang = "job"};
}

std::vector<Server> ServersOfTenCpus(int count) {
  std::vector<Server> servers(count, {.capacity = {{"cpu", 10'000}}});
  for (int i = 0; i < count; ++i) servers[i].name = absl::StrCat("s", i);
  return servers;
}

// The servers have about as much as the gang needs, so that how it is packed decides.
ClusterSpec TightGang(std::uint64_t seed, bool with_cards) {
  std::mt19937_64 random(seed);
  const auto below = [&](std::int64_t bound) { return static_cast<Milli>(random() % bound); };
  ClusterSpec spec;
  Milli cpu = 0;
  for (std::int64_t i = 2 + below(2); i > 0; --i) {
    Framework member =
        Member(absl::StrCat("m", i), {{"cpu", 1000 * (2 + below(5))}, {"memory", 1 + below(4)}},
               1 + below(3));
    if (below(6) == 0) member.max_per_server = 1 + below(2);
    if (below(8) == 0) member.selector = "zone=0";
    if (with_cards) member.demand["card"] = std::array{300, 400, 600, 1000, 2000}.at(below(5));
    cpu += member.demand["cpu"] * member.min_tasks;
    spec.frameworks.push_back(std::move(member));
  }
  const std::int64_t servers = 2 + below(3);
  for (std::int64_t i = 0; i < servers; ++i) {
    Server server = {
        .name = absl::StrCat("s", i),
        .capacity = {{"cpu", cpu / servers + 1000 * below(4)}, {"memory", 6 + below(8)}},
        .labels = {{"zone", absl::StrCat(below(2))}}};
    if (with_cards) {
      server.capacity["card"] = 1000 * (2 + below(2));
      server.devices = {"card"};
    }
    spec.servers.push_back(std::move(server));
  }
  return spec;
}

struct Outcome {
  bool fits;
  bool started;
  Verdict verdict;  // Before the fill.
};

Outcome Try(const ClusterSpec& spec, const std::string& policy, bool ask_oracle = true) {
  std::vector<const Framework*> tasks;
  for (const Framework& member : spec.frameworks)
    tasks.insert(tasks.end(), member.min_tasks, &member);
  Planner planner(std::make_unique<Cluster>(), {policy});
  RunToEnd(planner, Apply{spec});
  const Verdict verdict = Reporter(planner.cluster(), {}).Explain(0, {}).verdict;
  RunToEnd(planner, Allocate{});
  return {ask_oracle && FitTogether(spec.servers, tasks),
          planner.cluster().tasks().size() == tasks.size(), verdict};
}

class GangsOfSeveralMembers : public testing::TestWithParam<std::string> {};

TEST_P(GangsOfSeveralMembers, StartExactlyWhenTheyFit) {
  constexpr int kSeeds = 1500;
  int fitting = 0;
  for (std::uint64_t seed = 0; seed < kSeeds && !HasFailure(); ++seed) {
    const Outcome outcome = Try(TightGang(seed, /*with_cards=*/false), GetParam());
    EXPECT_EQ(outcome.started, outcome.fits) << "seed " << seed;
    EXPECT_EQ(outcome.verdict, outcome.fits ? Verdict::kFitsNow : Verdict::kCanNeverFit)
        << "seed " << seed;
    fitting += outcome.fits ? 1 : 0;
  }
  EXPECT_GT(fitting, kSeeds / 5);
  EXPECT_LT(fitting, kSeeds * 4 / 5);
}

// Only one layout of the parts of cards is tried for each mix, so a fit can be missed. Then Explain
// must not say "never".
TEST_P(GangsOfSeveralMembers, AreNotCalledImpossibleWhenTheyFitOnCards) {
  int fitting = 0;
  int missed = 0;
  for (std::uint64_t seed = 0; seed < 500 && !HasFailure(); ++seed) {
    const Outcome outcome = Try(TightGang(seed, /*with_cards=*/true), GetParam());
    EXPECT_FALSE(outcome.fits ? outcome.verdict == Verdict::kCanNeverFit : outcome.started)
        << "seed " << seed;
    fitting += outcome.fits ? 1 : 0;
    missed += outcome.fits && !outcome.started ? 1 : 0;
  }
  EXPECT_GT(fitting, 100);
  EXPECT_LE(missed, fitting / 100);
}

TEST_P(GangsOfSeveralMembers, FillThousandsOfServersInTheOnlyMixThatFits) {
  const ClusterSpec spec = {
      ServersOfTenCpus(2000),
      {Member("ps", {{"cpu", 4000}}, 2000), Member("worker", {{"cpu", 3000}}, 4000)}};
  EXPECT_TRUE(Try(spec, GetParam(), /*ask_oracle=*/false).started);
}

// Each member has enough places, and the CPUs would do in sum. But no two tasks share a server.
TEST_P(GangsOfSeveralMembers, AreProvedImpossibleOnThousandsOfServers) {
  const ClusterSpec spec = {
      ServersOfTenCpus(2000),
      {Member("a", {{"cpu", 6000}}, 1000), Member("b", {{"cpu", 7000}}, 1001)}};
  EXPECT_EQ(Try(spec, GetParam(), /*ask_oracle=*/false).verdict, Verdict::kCanNeverFit);
}

TEST_P(GangsOfSeveralMembers, StartOnceAServerIsAdded) {
  Planner planner(std::make_unique<Cluster>(), {GetParam()});
  const std::vector<Framework> gang = {Member("a", {{"cpu", 6000}}, 2),
                                       Member("b", {{"cpu", 7000}}, 2)};
  RunToEnd(planner, Apply{{ServersOfTenCpus(3), gang}, true});
  EXPECT_EQ(planner.cluster().tasks().size(), 0);
  RunToEnd(planner, Apply{{ServersOfTenCpus(4)}, true});
  EXPECT_EQ(planner.cluster().tasks().size(), 4);
}

INSTANTIATE_TEST_SUITE_P(EachWayToChooseServers, GangsOfSeveralMembers,
                         testing::Values("rps-dsf", "drf", "pack"), TestNameOf);

}  // namespace
}  // namespace fairfill::test
