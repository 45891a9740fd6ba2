#include <sstream>

#include "base/errors.h"
#include "client/command/command.h"
#include "client/command/compare/formats.h"
#include "client/command/output/progress.h"
#include "client/command/output/units.h"
#include "client/command/shared_options.h"
#include "client/command/task_limit.h"
#include "cluster_file/cluster_file.h"
#include "scheduler_core/model/warnings.h"

namespace fairfill::cli {
namespace {

constexpr std::int64_t kMostTrials = 1'000'000;

absl::StatusOr<ClusterSpec> ReadFileOrLiveCluster(const Invocation& invocation) {
  if (invocation.arguments.Has("FILE"))
    return ReadWholeCluster(invocation, invocation.arguments.Text("FILE"));
  std::ostringstream exported;
  FAIRFILL_RETURN_IF_ERROR(
      ExportCommand().run({invocation.arguments, {exported, invocation.console.err}}));
  FAIRFILL_ASSIGN_OR_RETURN(ClusterSpec spec, ParseClusterFile(exported.str(), "the live cluster"));
  if (invocation.arguments.Has("--topology")) {
    for (const std::string& warning :
         WarningsAbout({.servers = spec.servers}, invocation.arguments.Items("--topology")))
      invocation.console.Warn(warning);
  }
  return spec;
}

absl::StatusOr<Comparison> RunPolicies(const Invocation& invocation) {
  FAIRFILL_ASSIGN_OR_RETURN(const FillOptions fill, ReadFillOptions(invocation.arguments));
  CompareOptions options = {.trials = invocation.arguments.Count("--trials"), .seed = fill.seed};
  if (options.trials && (*options.trials < 1 || *options.trials > kMostTrials)) {
    return UsageError("--trials: must be from 1 to " + Grouped(kMostTrials));
  }
  FAIRFILL_ASSIGN_OR_RETURN(options.topology, ReadTopology(invocation.arguments));
  FAIRFILL_ASSIGN_OR_RETURN(const ClusterSpec spec, ReadFileOrLiveCluster(invocation));
  FAIRFILL_RETURN_IF_ERROR(CheckTaskLimit(spec));
  Progress progress(invocation.console, "Solving");
  options.on_progress = [&](double done) { progress.Set("Filling: " + Percent(done)); };
  return Compare(spec, options);
}

absl::Status RunCompare(const Invocation& invocation) {
  std::string format = invocation.arguments.Text("--format");
  if (format.empty()) format = invocation.json() ? "json" : "table";
  FAIRFILL_ASSIGN_OR_RETURN(const Comparison comparison, RunPolicies(invocation));
  const std::map<std::string, void (*)(std::ostream&, const Comparison&)> writers = {
      {"table", PrintComparison},
      {"json", WriteComparisonJson},
      {"csv", WriteComparisonCsv},
      {"html", WriteComparisonHtml},
      {"svg", WriteComparisonSvg}};
  writers.at(format)(invocation.console.out, comparison);
  return absl::OkStatus();
}

}  // namespace

CommandSpec CompareCommand() {
  using Type = Option::Type;
  return {
      .name = "compare",
      .summary = "Fill a cluster with every policy, and compare them with the optimum",
      .options =
          {Option::Positional("FILE", "A cluster file; without it, the live cluster").Optional(),
           Option::Value("--trials", Type::kCount, "N",
                         "Of each random policy (default 3 to 200, by size)"),
           SeedOption(), TopologyOption(), EncodingOption(),
           Option::Value("--format", Type::kText, "NAME", "table (default), json, csv, html or svg")
               .OneOf({"table", "json", "csv", "html", "svg"})},
      .examples = {"fairfill compare examples/paper.yaml",
                   "fairfill compare cluster.yaml --trials 20 --format html > policies.html"},
      .run = RunCompare};
}

}  // namespace fairfill::cli
