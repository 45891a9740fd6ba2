#include "client/replay/replay.h"

#include "absl/strings/str_split.h"
#include "base/errors.h"
#include "client/command/command.h"
#include "client/command/files.h"
#include "client/command/output/progress.h"
#include "client/command/output/replay_reports.h"
#include "client/command/output/units.h"
#include "client/command/shared_options.h"
#include "cluster_file/cluster_file.h"

namespace fairfill::cli {
namespace {

absl::StatusOr<std::vector<std::string>> ReadPolicies(const Arguments& arguments) {
  if (!arguments.Has("--policy")) return PolicyNames();
  std::vector<std::string> policies;
  for (const std::string& list : arguments.Texts("--policy")) {
    for (const auto name : absl::StrSplit(list, ',')) {
      // A slip in the last name should not show only after the others have run.
      FAIRFILL_RETURN_IF_ERROR(Scheduler::Create({policies.emplace_back(name)}).status());
    }
  }
  return policies;
}

absl::StatusOr<replay::Options> ReadOptions(const Arguments& arguments) {
  FAIRFILL_ASSIGN_OR_RETURN(const FillOptions fill, ReadFillOptions(arguments));
  replay::Options options = {.seed = fill.seed, .step = fill.step};
  if (const auto wait = arguments.Duration("--hold-back-after")) {
    options.scheduler.hold_back_after = *wait;
  }
  if (const auto period = arguments.Duration("--reallocate-every")) {
    if (*period < absl::Milliseconds(1))
      return UsageError("--reallocate-every: at least 1ms, or off");
    options.reallocate_every = *period;
  } else if (arguments.Has("--mode")) {
    return UsageError("--mode needs --reallocate-every");
  }
  if (arguments.Text("--mode") == "full") options.mode = ReallocateMode::kFull;
  return options;
}

absl::Status RunReplay(const Invocation& invocation) {
  constexpr std::size_t kLargestBytes = 256 << 20;
  const Arguments& arguments = invocation.arguments;
  FAIRFILL_ASSIGN_OR_RETURN(replay::Options options, ReadOptions(arguments));
  FAIRFILL_ASSIGN_OR_RETURN(const auto policies, ReadPolicies(arguments));
  FAIRFILL_ASSIGN_OR_RETURN(const ClusterSpec cluster, ReadClusterFile(arguments.Text("CLUSTER")));
  const std::string path = arguments.Text("JOBS");
  FAIRFILL_ASSIGN_OR_RETURN(const std::string bytes, ReadFile(path, kLargestBytes));
  FAIRFILL_ASSIGN_OR_RETURN(const auto jobs, replay::ParseJobs(bytes, path, cluster.frameworks));
  std::int64_t tasks = 0;
  for (const replay::Job& job : jobs) tasks += job.tasks;

  std::vector<replay::Report> reports;
  for (const std::string& policy : policies) {
    Progress progress(invocation.console, "Replaying");
    options.scheduler.policy = policy;
    options.on_progress = [&](std::int64_t finished) {
      progress.Set("Replaying with " + policy + ": " + std::to_string(100 * finished / tasks) +
                   "%");
    };
    FAIRFILL_ASSIGN_OR_RETURN(reports.emplace_back(), replay::Run(cluster, jobs, options));
  }

  std::ostream& out = invocation.console.out;
  if (invocation.json()) {
    JsonWriter json(out);
    json.BeginObject().Key("jobs").Number(jobs.size()).Key("tasks").Number(tasks);
    WriteReports(json.Key("policies"), reports);
    json.EndObject();
  } else {
    out << "Replayed " << Counted(jobs.size(), "job") << " with " << Counted(tasks, "task")
        << " on " << Counted(cluster.servers.size(), "server") << ".\n";
    PrintReports(out, reports, invocation.all());
  }
  return absl::OkStatus();
}

}  // namespace

CommandSpec ReplayCommand() {
  using Type = Option::Type;
  return {
      .name = "replay",
      .summary = "Run jobs in simulated time and compare policies",
      .options = {Option::Positional("CLUSTER", "A cluster file"),
                  Option::Positional("JOBS", "A CSV: framework, arrival, duration, tasks"),
                  Option::Value("--policy", Type::kText, "NAME,NAME", "Policies (default: all)"),
                  Option::Value("--reallocate-every", Type::kDuration, "DURATION",
                                "Reallocate on a timer (default off)"),
                  ModeOption(),
                  Option::Value("--hold-back-after", Type::kDuration, "DURATION",
                                "Hold room for the starved (default 60s, or off)"),
                  SeedOption(), StepOption(), AllOption()},
      .examples =
          {"fairfill replay examples/replay/cluster.yaml examples/replay/jobs.csv",
           "fairfill replay cluster.yaml jobs.csv --policy drf,rps-dsf --reallocate-every 5m"},
      .run = RunReplay};
}

}  // namespace fairfill::cli
