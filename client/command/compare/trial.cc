#include "client/command/compare/trial.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "base/errors.h"
#include "fairfill/scheduler.h"

namespace fairfill::cli {
namespace {

void MeasureTotals(const Summary& summary, const Comparison& comparison, PolicyResult& result) {
  result.tasks.Add(static_cast<double>(summary.tasks));
  result.efficiency.Add(summary.task_efficiency);
  result.jain_index.Add(summary.jain_index);
  result.unused.resize(comparison.resources.size());
  result.fragmented.resize(comparison.resources.size());
  auto unused = result.unused.begin();
  auto fragmented = result.fragmented.begin();
  for (const ResourceTotal& total : summary.resources) {
    if (total.capacity == 0) continue;
    const auto capacity = static_cast<double>(total.capacity);
    unused++->Add(static_cast<double>(total.unused) / capacity);
    fragmented++->Add(static_cast<double>(total.fragmented) / capacity);
  }
}

void MeasureRatios(const Scheduler& scheduler, const ClusterSpec& spec, const Optimum& optimum,
                   PolicyResult& result) {
  std::map<std::string, std::int64_t> tasks;
  for (const FrameworkStatus& status : scheduler.ListFrameworks()) {
    tasks[status.framework->name] = status.tasks;
  }
  std::vector<double> ratios;
  double log_sum = 0;
  double weights = 0;
  for (std::size_t f = 0; f < spec.frameworks.size(); ++f) {
    if (optimum.tasks[f] == 0) continue;
    const auto weight = static_cast<double>(spec.frameworks[f].weight);
    ratios.push_back(static_cast<double>(tasks.at(spec.frameworks[f].name)) / optimum.tasks[f]);
    log_sum += weight * std::log(ratios.back());
    weights += weight;
  }
  result.mean_ratio.Add(ratios.empty() ? 1 : std::exp(log_sum / weights));
  result.worst_ratio.Add(ratios.empty() ? 1 : *std::min_element(ratios.begin(), ratios.end()));
  result.starved.Add(static_cast<double>(std::count(ratios.begin(), ratios.end(), 0.0)));
}

void MeasureCells(const Scheduler& scheduler, const Comparison& comparison, PolicyResult& result) {
  result.placed.resize(comparison.placed_cells.size());
  auto placed = result.placed.begin();
  for (const auto& [framework, server] : comparison.placed_cells) {
    placed++->Add(static_cast<double>(scheduler.ListTasks(framework, server).size()));
  }
  std::map<std::string, Resources> unused;
  for (const ServerStatus& status : scheduler.ListServers()) {
    unused[status.server->name] = status.unused;
  }
  result.left.resize(comparison.left_cells.size());
  auto left = result.left.begin();
  for (const auto& [server, resource] : comparison.left_cells) {
    left++->Add(static_cast<double>(unused[server][resource]) / kMilliPerUnit);
  }
}

}  // namespace

absl::Status RunTrial(const ClusterSpec& spec, const std::vector<std::string>& topology,
                      const Comparison& comparison, std::uint64_t seed, PolicyResult& result) {
  FAIRFILL_ASSIGN_OR_RETURN(const auto scheduler,
                            Scheduler::Create({.policy = result.policy,
                                               .hold_back_after = absl::InfiniteDuration(),
                                               .topology = topology}));
  FAIRFILL_RETURN_IF_ERROR(scheduler->Execute(Apply{spec}).status());
  for (bool more = true; more;) {
    FAIRFILL_ASSIGN_OR_RETURN(const Plan plan, scheduler->Execute(Allocate{{.seed = seed}}));
    result.fell_back = result.fell_back || plan.fell_back;
    more = plan.more;
  }
  MeasureTotals(scheduler->GetSummary(), comparison, result);
  if (comparison.optimum.ok()) MeasureRatios(*scheduler, spec, *comparison.optimum, result);
  if (!comparison.placed_cells.empty()) MeasureCells(*scheduler, comparison, result);
  return absl::OkStatus();
}

}  // namespace fairfill::cli
