#include "client/replay/replay.h"

#include <filesystem>
#include <sstream>

#include "absl/strings/str_join.h"
#include "base/errors.h"
#include "client/command/command.h"
#include "client/command/files.h"
#include "client/command/output/progress.h"
#include "client/command/output/replay_reports.h"
#include "client/command/output/units.h"
#include "client/command/page/replay_page.h"
#include "client/command/shared_options.h"
#include "client/replay/trace/read_trace.h"
#include "cluster_file/cluster_file.h"

namespace fairfill::cli {
namespace {

// Empty without --policy.
absl::StatusOr<std::vector<std::string>> ReadPolicies(const Arguments& arguments) {
  std::vector<std::string> policies = arguments.Items("--policy");
  // A slip in the last name should not show only after the others have run.
  for (const std::string& name : policies)
    FAIRFILL_RETURN_IF_ERROR(Scheduler::Create({name}).status());
  return policies;
}

absl::Status ReadReplayTopology(const Arguments& arguments, replay::Options& options) {
  FAIRFILL_ASSIGN_OR_RETURN(options.scheduler.topology, ReadTopology(arguments));
  if (arguments.Has("--topology-mode") && !arguments.Has("--topology"))
    return UsageError("--topology-mode needs --topology");
  const std::string mode = arguments.Text("--topology-mode");
  if (mode == "hard") options.topology_mode = replay::TopologyMode::kHard;
  if (mode == "blind") options.topology_mode = replay::TopologyMode::kBlind;
  return absl::OkStatus();
}

absl::StatusOr<replay::Options> ReadReplayOptions(const Arguments& arguments) {
  FAIRFILL_ASSIGN_OR_RETURN(const FillOptions fill, ReadFillOptions(arguments));
  replay::Options options = {.seed = fill.seed,
                             .step = fill.step,
                             .consolidate = arguments.Flag("--consolidate"),
                             .evict_gangs = arguments.Flag("--evict-gangs"),
                             .breakdown = arguments.Has("--report")};
  if (const auto wait = arguments.Duration("--hold-back-after")) {
    options.scheduler.hold_back_after = *wait;
  }
  if (const auto half_life = arguments.Duration("--usage-half-life")) {
    if (*half_life < absl::Seconds(1)) return UsageError("--usage-half-life: at least 1s, or off");
    options.scheduler.usage_half_life = *half_life;
  }
  if (const auto period = arguments.Duration("--reallocate-every")) {
    if (*period < absl::Milliseconds(1))
      return UsageError("--reallocate-every: at least 1ms, or off");
    options.reallocate_every = *period;
  }
  for (const std::string name : {"--mode", "--consolidate", "--evict-gangs"}) {
    if (arguments.Has(name) && !arguments.Has("--reallocate-every")) {
      return UsageError(name + " needs --reallocate-every");
    }
  }
  if (arguments.Text("--mode") == "full") options.mode = ReallocateMode::kFull;
  if (options.mode == ReallocateMode::kFull && (options.consolidate || options.evict_gangs)) {
    return UsageError("--consolidate and --evict-gangs are for --mode minimal");
  }
  FAIRFILL_RETURN_IF_ERROR(ReadReplayTopology(arguments, options));
  return options;
}

absl::StatusOr<replay::Trace> ReadJobs(const Invocation& invocation, const ClusterSpec& cluster,
                                       const document::Decoding& decoding) {
  constexpr std::size_t kNamesInWarning = 10;
  const std::string path = invocation.arguments.Text("JOBS");
  FAIRFILL_ASSIGN_OR_RETURN(const std::string bytes, ReadFile(path, replay::kLargestTraceBytes));
  importer::Warnings warnings;
  absl::StatusOr<replay::Trace> trace = [&] {
    const Progress progress(invocation.console, "Reading the jobs");
    return replay::ReadTrace(bytes, path, cluster, decoding, warnings);
  }();
  for (const std::string& line : warnings.Lines(invocation.all() ? SIZE_MAX : kNamesInWarning)) {
    invocation.console.Warn(line);
  }
  return trace;
}

// Before the replay, which may take long.
absl::Status CheckReportPath(const Arguments& arguments) {
  if (!arguments.Has("--report")) return absl::OkStatus();
  const std::string path = arguments.Text("--report");
  if (path == "-") return UsageError("--report: expected a file's name");
  for (const std::string input : {"CLUSTER", "JOBS"}) {
    if (std::error_code absent; std::filesystem::equivalent(path, arguments.Text(input), absent))
      return UsageError("--report: it would overwrite the file given as " + input);
  }
  return CheckWritable(path);
}

absl::Status WriteReportPage(const Arguments& arguments, const std::string& headline,
                             const std::vector<replay::Report>& reports) {
  std::vector<std::string> words = {"fairfill replay", arguments.Text("CLUSTER"),
                                    arguments.Text("JOBS")};
  for (const Option& option : ReplayCommand().options) {
    if (!option.name.starts_with('-') || option.name == "--report") continue;
    for (const std::string& value : arguments.Texts(option.name))
      words.push_back(option.type == Option::Type::kFlag ? option.name : option.name + " " + value);
  }
  std::ostringstream page;
  WriteReplayPage(page, {headline, "The command was: " + absl::StrJoin(words, " ")}, reports);
  return WriteFile(arguments.Text("--report"), page.str());
}

absl::Status RunReplay(const Invocation& invocation) {
  const Arguments& arguments = invocation.arguments;
  FAIRFILL_ASSIGN_OR_RETURN(replay::Options options, ReadReplayOptions(arguments));
  FAIRFILL_ASSIGN_OR_RETURN(auto policies, ReadPolicies(arguments));
  FAIRFILL_RETURN_IF_ERROR(CheckReportPath(arguments));
  FAIRFILL_ASSIGN_OR_RETURN(const document::Decoding decoding, ReadDecoding(invocation));
  FAIRFILL_ASSIGN_OR_RETURN(const ClusterSpec cluster,
                            ReadWholeCluster(invocation, arguments.Text("CLUSTER")));
  FAIRFILL_ASSIGN_OR_RETURN(const replay::Trace trace, ReadJobs(invocation, cluster, decoding));
  // The policies differ in how they weigh tasks of different shapes, and a log has only one.
  if (policies.empty()) {
    policies = trace.is_log() ? std::vector{options.scheduler.policy} : PolicyNames();
  }
  std::int64_t tasks = 0;
  for (const replay::Job& job : trace.jobs) tasks += job.tasks;

  std::vector<replay::Report> reports;
  for (const std::string& policy : policies) {
    const std::string activity = "Replaying with " + policy +
                                 (policies.size() > 1 ? ", " + Grouped(std::ssize(reports) + 1) +
                                                            " of " + Grouped(std::ssize(policies))
                                                      : "");
    Progress progress(invocation.console, activity);
    options.scheduler.policy = policy;
    options.on_progress = [&](std::int64_t finished) {
      progress.Set(activity + ": " + std::to_string(100 * finished / tasks) + "%");
    };
    FAIRFILL_ASSIGN_OR_RETURN(reports.emplace_back(), replay::Run(cluster, trace, options));
  }

  const std::string headline =
      "Replayed " + Counted(trace.jobs.size(), "job") + " with " + Counted(tasks, "task") + " on " +
      Counted(cluster.servers.size(), "server") +
      (trace.left_out_jobs > 0 ? ", and left out " + Counted(trace.left_out_jobs, "job") : "") +
      ".";
  std::ostream& out = invocation.console.out;
  if (invocation.json()) {
    JsonWriter json(out);
    json.BeginObject().Key("jobs").Number(trace.jobs.size()).Key("tasks").Number(tasks);
    json.Key("left_out_jobs").Number(trace.left_out_jobs);
    WriteReports(json.Key("policies"), reports);
    json.EndObject();
  } else {
    out << headline << '\n';
    PrintReports(out, reports, invocation.all());
  }
  return options.breakdown ? WriteReportPage(arguments, headline, reports) : absl::OkStatus();
}

}  // namespace

CommandSpec ReplayCommand() {
  using Type = Option::Type;
  return {.name = "replay",
          .summary = "Run jobs in simulated time and compare policies",
          .options = {Option::Positional("CLUSTER", "A cluster file"),
                      Option::Positional("JOBS", "A CSV of jobs, an SWF log or sacct's output"),
                      Option::Value("--policy", Type::kText, "NAME,NAME",
                                    "Some of these (default all; for a log, the first):" +
                                        PolicyListForHelp()),
                      Option::Value("--reallocate-every", Type::kDuration, "DURATION",
                                    "Reallocate on a timer (default off)"),
                      ModeOption(),
                      Option::Flag("--consolidate", "Let the timer move tasks to make room"),
                      Option::Flag("--evict-gangs", "Let the timer evict whole gangs"),
                      Option::Value("--hold-back-after", Type::kDuration, "DURATION",
                                    "Hold room for the starved (default 60s, or off)"),
                      Option::Value("--usage-half-life", Type::kDuration, "DURATION",
                                    "Count queues' past use (default off)"),
                      TopologyOption(),
                      Option::Value("--topology-mode", Type::kText, "NAME",
                                    "soft (default); hard: gangs wait; blind: only measure")
                          .OneOf({"soft", "hard", "blind"}),
                      Option::Value("--report", Type::kText, "FILE.html",
                                    "Also write a page with charts"),
                      SeedOption(), StepOption(), EncodingOption(), AllOption()},
          .examples =
              {"fairfill replay examples/replay/cluster.yaml examples/replay/jobs.csv",
               "fairfill replay cluster.yaml jobs.csv --policy drf,rps-dsf --reallocate-every 5m",
               "fairfill replay cluster.yaml log.swf.gz --usage-half-life 168h",
               "fairfill replay cluster.yaml log.swf.gz --topology rack --topology-mode hard",
               "fairfill replay cluster.yaml jobs.csv --policy rps-dsf,pack --report replay.html"},
          .run = RunReplay};
}

}  // namespace fairfill::cli
