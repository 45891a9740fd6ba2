#include "client/command/compare/comparison.h"

#include <algorithm>
#include <atomic>
#include <numeric>
#include <set>
#include <thread>

#include "base/errors.h"
#include "client/command/compare/trial.h"
#include "fairfill/scheduler.h"
#include "scheduler_core/order/policy.h"

namespace fairfill::cli {
namespace {

constexpr std::size_t kMostCells = 9;  // In one row of a table.
constexpr unsigned kMostThreads = 4;   // Each holds a whole cluster.

// The paper's 200, or as many as place about 200,000 tasks.
std::int64_t DefaultTrials(const Comparison& comparison) {
  constexpr double kFewest = 3;
  if (!comparison.optimum.ok()) return static_cast<std::int64_t>(kFewest);
  const double work = comparison.OptimalTasks() + static_cast<double>(comparison.servers + 1);
  return static_cast<std::int64_t>(std::clamp(200'000 / work, kFewest, 200.0));
}

void ListColumns(const ClusterSpec& spec, Comparison& comparison) {
  std::set<std::string> resources;
  for (const Server& server : spec.servers) {
    if (server.state.value_or(ServerState::kActive) != ServerState::kActive) continue;
    for (const auto& [name, amount] : server.capacity) {
      if (amount > 0) resources.insert(name);
    }
  }
  comparison.resources.assign(resources.begin(), resources.end());
  if (spec.frameworks.empty() ||
      spec.servers.size() * std::max(spec.frameworks.size(), resources.size()) > kMostCells) {
    return;
  }
  for (const Framework& framework : spec.frameworks) {
    for (const Server& server : spec.servers) {
      comparison.placed_cells.emplace_back(framework.name, server.name);
    }
  }
  for (const Server& server : spec.servers) {
    for (const std::string& name : resources) comparison.left_cells.emplace_back(server.name, name);
  }
}

PolicyResult EmptyResult(const std::string& policy, std::int64_t trials) {
  const ServerChoice choice = FindPolicy(policy).value()->choice;
  const bool random =
      choice == ServerChoice::kRoundRobin || choice == ServerChoice::kRoundRobinTakingAll;
  return {.policy = policy, .random = random, .trials = random ? trials : 1};
}

// One thread runs all of a policy's trials, in order, so the number of threads changes no digit.
absl::Status RunPolicies(const ClusterSpec& spec, const CompareOptions& options,
                         Comparison& comparison) {
  std::vector<PolicyResult>& results = comparison.policies;
  double fills = 0;
  for (const PolicyResult& result : results) fills += static_cast<double>(result.trials);
  std::vector<absl::Status> statuses(results.size());
  std::atomic<std::size_t> next = 0;
  std::atomic<std::int64_t> done = 0;
  std::atomic<bool> failed = false;
  const auto work = [&] {
    for (std::size_t p = next++; p < results.size(); p = next++) {
      for (std::int64_t trial = 0; trial < results[p].trials && !failed; ++trial) {
        statuses[p] =
            RunTrial(spec, options.topology, comparison, options.seed + trial, results[p]);
        if (!statuses[p].ok()) failed = true;
        if (options.on_progress) options.on_progress(static_cast<double>(++done) / fills);
      }
    }
  };
  std::vector<std::thread> threads(
      std::clamp(std::thread::hardware_concurrency(), 1U, kMostThreads));
  for (std::thread& thread : threads) thread = std::thread(work);
  for (std::thread& thread : threads) thread.join();
  for (const absl::Status& status : statuses) FAIRFILL_RETURN_IF_ERROR(status);
  return absl::OkStatus();
}

}  // namespace

std::vector<Measure> Comparison::Measures() const {
  std::vector<Measure> measures(kMeasures.begin(), kMeasures.end());
  std::erase_if(measures, [this](const Measure& m) { return m.needs_optimum && !optimum.ok(); });
  return measures;
}

double Comparison::OptimalTasks() const {
  return std::accumulate(optimum->tasks.begin(), optimum->tasks.end(), 0.0);
}

absl::StatusOr<Comparison> Compare(const ClusterSpec& spec, const CompareOptions& options) {
  Comparison comparison = {.servers = std::ssize(spec.servers),
                           .frameworks = std::ssize(spec.frameworks),
                           .seed = options.seed,
                           .optimum = SolveOptimum(spec)};
  for (const Framework& framework : spec.frameworks) {
    for (const auto& [server, tasks] : framework.running) comparison.running_tasks += tasks;
  }
  comparison.trials = options.trials.value_or(DefaultTrials(comparison));
  ListColumns(spec, comparison);
  for (const std::string& policy : PolicyNames()) {
    comparison.policies.push_back(EmptyResult(policy, comparison.trials));
  }
  FAIRFILL_RETURN_IF_ERROR(RunPolicies(spec, options, comparison));
  return comparison;
}

}  // namespace fairfill::cli
