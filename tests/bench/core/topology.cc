// What topology rules cost, on 20,000 servers in 1,250 racks. A third of the servers are busy.

#include <random>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/errors.h"
#include "tests/bench/core/harness.h"

namespace fairfill::bench {
namespace {

using enum TopologyRuleKind;

constexpr int kRackedServers = 20'000;
constexpr int kServersPerRack = 16;
constexpr int kRacksPerBlock = 64;

struct TopologyCase {
  const char* name;
  std::vector<TopologyRule> rules = {};
  std::vector<std::string> defaults = {};
};

std::unique_ptr<Scheduler> RackedScheduler(const std::string& policy, const TopologyCase& which,
                                           int busy_thirds) {
  std::mt19937 random(1);
  ClusterSpec spec = {.frameworks = {{.name = "old", .demand = {{"gpu", 8000}}, .max_tasks = 0}}};
  for (int i = 0; i < kRackedServers; ++i) {
    const int rack = i / kServersPerRack;
    spec.servers.push_back({absl::StrFormat("s%05d", i),
                            {{"cpu", 64'000}, {"gpu", 8000}},
                            {{"rack", absl::StrCat(rack)},
                             {"block", absl::StrCat(rack / kRacksPerBlock)},
                             {"zone", absl::StrCat(rack % 3)}}});
    if (static_cast<int>(random() % 3) < busy_thirds)
      spec.frameworks[0].running[spec.servers.back().name] = 1;
  }
  std::unique_ptr<Scheduler> scheduler =
      Scheduler::Create({.policy = policy, .topology = which.defaults}).value();
  scheduler->Execute(Apply{spec}).value();
  return scheduler;
}

// One job comes, starts and goes, again and again. The first time builds the indexes.
void StartJobs(State& state, const std::string& policy, const TopologyCase& which, Framework job) {
  const std::unique_ptr<Scheduler> scheduler = RackedScheduler(policy, which, 1);
  job.topology = which.rules;
  const auto start = [&] {
    scheduler->Execute(Apply{{{}, {job}}}).value();
    RunToEnd(*scheduler, Allocate{});
  };
  start();
  for ([[maybe_unused]] auto iteration : state) {
    state.PauseTiming();
    FAIRFILL_CHECK(std::ssize(scheduler->ListTasks(job.name)) == job.max_tasks);
    scheduler->Execute(RemoveFramework{job.name, true}).value();
    state.ResumeTiming();
    start();
  }
}

void ClearRoomForGang(State& state, const std::string& policy, const TopologyCase& which) {
  const std::unique_ptr<Scheduler> scheduler = RackedScheduler(policy, which, 3);
  scheduler
      ->Execute(Apply{{{},
                       {{.name = "job",
                         .demand = {{"gpu", 8000}},
                         .max_tasks = 16,
                         .min_tasks = 16,
                         .priority = 1,
                         .topology = which.rules}}}})
      .value();
  for ([[maybe_unused]] auto iteration : state)
    FAIRFILL_CHECK(scheduler->DryRun(Reallocate{}).value().evictions == 16);
}

}  // namespace

void AddTopology() {
  const Framework gang = {.name = "job",
                          .demand = {{"cpu", 32'000}, {"gpu", 8000}},
                          .max_tasks = 512,
                          .min_tasks = 512};
  const Framework tasks = {
      .name = "job", .demand = {{"cpu", 4000}, {"gpu", 1000}}, .max_tasks = 5000};
  const std::vector<TopologyCase> gangs = {
      {"plain"},
      {"two-levels", {{kTogether, "block"}, {.rule = kTogether, .label = "rack", .soft = true}}},
      {"default", {}, {"block", "rack"}}};
  const std::vector<TopologyCase> singles = {
      {"plain"},
      {"zone", {{kSpread, "zone"}}},
      {"rack", {{kSpread, "rack"}}},
      {"soft", {{.rule = kSpread, .label = "zone", .soft = true}}},
      {"apart", {{kApart}}},
      {"default", {}, {"block", "rack"}}};
  const std::vector<TopologyCase> preemptions = {{"plain"}, {"rack", {{kTogether, "rack"}}}};
  for (const std::string policy : {"rps-dsf", "pack"}) {
    for (const TopologyCase& each : gangs)
      Add(absl::StrCat("topology/", policy, "/gang/", each.name), 20, StartJobs, policy, each,
          gang);
    for (const TopologyCase& each : singles)
      Add(absl::StrCat("topology/", policy, "/task/", each.name), 10, StartJobs, policy, each,
          tasks);
  }
  for (const TopologyCase& each : preemptions)
    Add(absl::StrCat("topology/drf/preempt/", each.name), 5, ClearRoomForGang, std::string("drf"),
        each);
}

}  // namespace fairfill::bench
