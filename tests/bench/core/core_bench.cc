// Usage: core_bench [benchmark options] [NAME=CLUSTER_FILE...]
// The file named "google" gets every benchmark, and its servers run the queues and frameworks of
// the one named "tenants". Any other gets a fill with the default policy. All go through the public
// Scheduler, so plans, ids and locks are paid for.

#include <map>
#include <random>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "cluster_file/cluster_file.h"
#include "tests/bench/core/harness.h"
#include "tests/bench/core/plain_scan.h"
#include "tests/bench/core/workloads.h"

namespace fairfill::bench {
namespace {

void Scan(State& state, const ClusterSpec& spec) {
  PlainScan scan(spec);
  while (state.KeepRunning()) benchmark::DoNotOptimize(scan.PlaceOne());
  state.SetItemsProcessed(state.iterations());
}

// Made only if its benchmark is run.
using Workload = std::function<ClusterSpec()>;

void Fill(State& state, const Workload& workload, const std::string& policy) {
  const std::unique_ptr<Scheduler> scheduler = Loaded(workload(), policy);
  const double bytes_before = HeapBytes();
  while (state.KeepRunning()) RunToEnd(*scheduler, Allocate{});
  const std::int64_t tasks = scheduler->GetSummary().tasks;
  state.SetItemsProcessed(tasks);
  state.counters["tasks"] = static_cast<double>(tasks);
  state.counters["bytes_per_task"] = (HeapBytes() - bytes_before) / static_cast<double>(tasks);
}

void Refill(State& state, const ClusterSpec& spec) {
  const std::unique_ptr<Scheduler> scheduler = Loaded(spec);
  RunToEnd(*scheduler, Allocate{});
  std::vector<TaskId> ids;
  for (const Task& task : scheduler->ListTasks()) ids.push_back(task.id);
  std::mt19937_64 random(1);
  while (state.KeepRunning()) {
    std::swap(ids[random() % ids.size()], ids.back());
    const Plan plan = scheduler->Execute(Release{.task_ids = {ids.back()}, .refill = true}).value();
    ids.pop_back();
    for (const Change& change : plan.changes) {
      if (const auto* grant = std::get_if<TaskGranted>(&change)) ids.push_back(grant->id);
    }
  }
  state.SetItemsProcessed(state.iterations());
}

// Every tenth framework joins a cluster that the others have filled.
void LateTenth(State& state, const ClusterSpec& spec, const std::string& policy,
               ReallocateMode mode) {
  ClusterSpec early = {spec.servers};
  for (std::size_t i = 0; i < spec.frameworks.size(); ++i) {
    if (i % 10 != 0) early.frameworks.push_back(spec.frameworks[i]);
  }
  const std::unique_ptr<Scheduler> scheduler = Loaded(early, policy);
  RunToEnd(*scheduler, Allocate{});
  scheduler->Execute(Apply{spec}).value();
  state.counters["jain_before"] = scheduler->GetSummary().jain_index;
  while (state.KeepRunning()) state.counters["evictions"] = RunToEnd(*scheduler, Reallocate{mode});
  state.counters["jain"] = scheduler->GetSummary().jain_index;
  state.counters["tasks"] = static_cast<double>(scheduler->GetSummary().tasks);
}

void AddFills(const std::string& name, const ClusterSpec& cluster) {
  const auto spec = std::make_shared<const ClusterSpec>(cluster);
  Add("scan/" + name, 40, Scan, cluster);
  for (const std::string policy : {"rps-dsf", "ps-dsf", "bf-drf", "drf", "rrr-rps-dsf"}) {
    Add(
        absl::StrCat("fill/", name, "/", policy), 1, Fill, [spec] { return *spec; }, policy);
    Add(
        absl::StrCat("fill/", name, "-unalike/", policy), 1, Fill,
        [spec] { return WithNoTwoAlike(*spec); }, policy);
    Add(
        absl::StrCat("fill/", name, "-constrained/", policy), 1, Fill,
        [spec] { return WithConstraints(*spec); }, policy);
  }
}

void AddFile(const std::string& name, const ClusterSpec& spec) {
  if (name != "google")
    return Add(
        "fill/" + name + "/rps-dsf", 1, Fill, [spec] { return spec; }, std::string("rps-dsf"));
  constexpr int kRefills = 50'000;
  AddFills(name, spec);
  AddJobStreams(spec);
  Add("refill/google", kRefills, Refill, spec);
  Add("refill/tenth-of-servers", kRefills, Refill, ATenthOf(spec, false));
  Add("refill/tenth-of-both", kRefills, Refill, ATenthOf(spec, true));
  for (const std::string policy : {"rps-dsf", "drf"}) {
    Add("late/" + policy + "/minimal", 1, LateTenth, spec, policy, ReallocateMode::kMinimal);
    Add("late/" + policy + "/full", 1, LateTenth, spec, policy, ReallocateMode::kFull);
  }
}

}  // namespace
}  // namespace fairfill::bench

int main(int argc, char** argv) {
  using namespace fairfill::bench;
  benchmark::Initialize(&argc, argv);
  std::map<std::string, fairfill::ClusterSpec> files;
  for (int i = 1; i < argc; ++i) {
    const std::pair<std::string, std::string> file =
        absl::StrSplit(argv[i], absl::MaxSplits('=', 1));
    files[file.first] = fairfill::ReadClusterFile(file.second).value();
  }
  for (const auto& [name, spec] : files)
    name == "tenants" ? AddTenantFills(files.at("google"), spec) : AddFile(name, spec);
  AddContention();
  AddTopology();
  AddFills("synthetic", Synthetic(10'000, 1000));
  for (const std::string policy : {"rps-dsf", "drf"}) {
    Add(
        "fill/more-servers/" + policy, 1, Fill, [] { return Synthetic(100'000, 1000); }, policy);
    Add(
        "fill/more-frameworks/" + policy, 1, Fill, [] { return Synthetic(10'000, 10'000); },
        policy);
  }
  benchmark::RunSpecifiedBenchmarks();
}
