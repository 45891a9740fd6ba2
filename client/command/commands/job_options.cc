#include "client/command/commands/job_options.h"

#include "absl/strings/numbers.h"
#include "base/errors.h"
#include "client/command/command.h"
#include "client/command/commands/topology_options.h"
#include "scheduler_core/model/validate.h"

namespace fairfill::cli {
namespace {

absl::StatusOr<Resources> ReadDemand(const Arguments& arguments) {
  Resources demand;
  for (const std::string& item : arguments.Items("--demand")) {
    const std::size_t equals = item.rfind('=');
    if (equals == std::string::npos) {
      return InvalidField("--demand", item, "expected RESOURCE=AMOUNT, as in cpu=1.5,memory=4Gi");
    }
    const std::string resource = item.substr(0, equals);
    const absl::StatusOr<Milli> amount = ParseDemand(resource, item.substr(equals + 1));
    if (!amount.ok()) return Within("--demand " + resource, amount.status());
    if (!demand.emplace(resource, *amount).second)
      return InvalidField("--demand", resource, "given twice");
  }
  return demand;
}

absl::Duration DurationOf(const Arguments& arguments, const std::string& option) {
  const absl::Duration duration = arguments.Duration(option).value_or(absl::ZeroDuration());
  return duration == absl::InfiniteDuration() ? absl::ZeroDuration() : duration;  // "off"
}

absl::StatusOr<Framework> ReadFramework(const Arguments& arguments) {
  Framework job = {.name = arguments.Text("NAME"),
                   .max_tasks = arguments.Count("--max-tasks"),
                   .servers = arguments.Items("--servers"),
                   .selector = arguments.Text("--selector"),
                   .tolerations = arguments.Items("--tolerations"),
                   .max_per_server = arguments.Count("--max-per-server"),
                   .min_tasks = arguments.Count("--min-tasks").value_or(0),
                   .preemptible = arguments.Text("--preemptible") != "false",
                   .min_runtime = DurationOf(arguments, "--min-runtime"),
                   .grace_period = DurationOf(arguments, "--grace-period"),
                   .lease = DurationOf(arguments, "--lease"),
                   .queue = arguments.Text("--queue"),
                   .expected_runtime = DurationOf(arguments, "--expected-runtime"),
                   .evict_whole = arguments.Flag("--evict-whole"),
                   .may_preempt = arguments.Text("--may-preempt") != "false",
                   .evict_last = arguments.Flag("--evict-last"),
                   .repairable = arguments.Text("--repairable") != "false",
                   .max_evicting = arguments.Count("--max-evicting"),
                   .eviction_budget = arguments.Text("--eviction-budget"),
                   .endless = arguments.Flag("--endless"),
                   .max_runtime = DurationOf(arguments, "--max-runtime")};
  if (job.max_tasks == 0) return InvalidField("--max-tasks", "", "must be 1 or more");
  FAIRFILL_ASSIGN_OR_RETURN(job.demand, ReadDemand(arguments));
  if (arguments.Has("--weight")) {
    const absl::StatusOr<Milli> weight = ParseWeight(arguments.Text("--weight"));
    if (!weight.ok()) return Within("--weight", weight.status());
    job.weight = *weight;
  }
  if (arguments.Has("--priority") &&
      !absl::SimpleAtoi(arguments.Text("--priority"), &job.priority)) {
    return InvalidField("--priority", arguments.Text("--priority"),
                        "expected a whole number from -2147483648 to 2147483647");
  }
  FAIRFILL_RETURN_IF_ERROR(ReadJobTopology(arguments, job));
  FAIRFILL_RETURN_IF_ERROR(ValidateAsApplied(job));
  return job;
}

}  // namespace

std::vector<Option> JobOptions() {
  using Type = Option::Type;
  Option demand =
      Option::Value("--demand", Type::kText, "LIST", "What one task needs, such as cpu=8,gpu=1");
  demand.required = true;
  std::vector<Option> options = {
      Option::Positional("NAME", "A name that no framework has"),
      demand,
      Option::Value("--max-tasks", Type::kCount, "N",
                    "How many tasks it has (default --min-tasks, or 1)"),
      Option::Value("--min-tasks", Type::kCount, "N", "Start this many together, or none"),
      Option::Value("--queue", Type::kText, "PATH", "Its queue (default the root)"),
      Option::Value("--priority", Type::kText, "N",
                    "In its queue, the greater goes first (default 0)"),
      Option::Value("--weight", Type::kText, "W", "Its weight in its queue (default 1)"),
      Option::Value("--expected-runtime", Type::kDuration, "TIME",
                    "How long a task should take, for backfill"),
      Option::Value("--max-runtime", Type::kDuration, "TIME",
                    "Evict a task that has run this long"),
      Option::Flag("--endless", "Its tasks run until they are stopped"),
      Option::Value("--servers", Type::kText, "LIST", "The only servers that it may use"),
      Option::Value("--selector", Type::kText, "TEXT", "Which labels a server must have"),
      Option::Value("--tolerations", Type::kText, "LIST", "The taints that it accepts"),
      Option::Value("--max-per-server", Type::kCount, "N", "The most tasks on any one server"),
      Option::Value("--preemptible", Type::kText, "true|false",
                    "Whether fairness may evict it (default true)")
          .OneOf({"true", "false"}),
      Option::Value("--min-runtime", Type::kDuration, "TIME",
                    "How long a new task is safe from that"),
      Option::Value("--grace-period", Type::kDuration, "TIME",
                    "How long an evicted task has to stop"),
      Option::Flag("--evict-whole", "Any eviction takes all of its tasks"),
      Option::Flag("--evict-last", "In its queue, its tasks are evicted last"),
      Option::Value("--may-preempt", Type::kText, "true|false",
                    "Whether others may be evicted for it (default true)")
          .OneOf({"true", "false"}),
      Option::Value("--repairable", Type::kText, "true|false",
                    "Whether a broken constraint evicts (default true)")
          .OneOf({"true", "false"}),
      Option::Value("--max-evicting", Type::kCount, "N",
                    "The most tasks that may be going at once"),
      Option::Value("--eviction-budget", Type::kText, "NAME",
                    "Count that among all jobs with this name"),
      Option::Value("--lease", Type::kDuration, "TIME",
                    "How long its tasks last without a heartbeat"),
  };
  for (Option& option : JobTopologyOptions()) options.push_back(std::move(option));
  return options;
}

absl::StatusOr<Framework> ReadJob(const Arguments& arguments) {
  absl::StatusOr<Framework> job = ReadFramework(arguments);
  return job.ok() ? job : UsageError(std::string(job.status().message()));
}

}  // namespace fairfill::cli
