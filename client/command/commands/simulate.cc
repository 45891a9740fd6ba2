#include "client/command/commands/simulate.h"

#include "base/errors.h"
#include "client/command/commands/by_label.h"
#include "client/command/output/cluster_view.h"
#include "client/command/output/progress.h"
#include "client/command/output/units.h"
#include "client/command/shared_options.h"
#include "client/command/task_limit.h"
#include "fairfill/scheduler.h"
#include "proto_convert/reports.h"

namespace fairfill::cli {
namespace {

void AddTasks(const Plan& plan, Placements& placements) {
  for (const Change& change : plan.changes) {
    if (const auto* task = std::get_if<TaskGranted>(&change)) {
      placements.Add(task->framework, task->server, task->id, nullptr, task->devices);
    }
  }
}

absl::Status Fill(Scheduler& scheduler, const FillOptions& options, Progress& progress,
                  ClusterView& cluster) {
  Placements& placements = cluster.placements;
  for (bool more = true; more;) {
    FAIRFILL_ASSIGN_OR_RETURN(const Plan plan, scheduler.Execute(Allocate{options}));
    AddTasks(plan, placements);
    progress.Set("Filling: " + Counted(placements.tasks(), "task") + " so far");
    if (cluster.summary.policy().empty() || plan.fell_back) cluster.summary.set_policy(plan.policy);
    more = plan.more;
  }
  return absl::OkStatus();
}

absl::Status RunSimulate(const Invocation& invocation) {
  ClusterView cluster = {.placements = Placements(Placements::Ids::kHidden)};
  FAIRFILL_RETURN_IF_ERROR(Simulate(invocation, cluster));
  ReadByLabel(invocation, cluster);
  if (invocation.json()) {
    JsonWriter json(invocation.console.out);
    WriteClusterFields(json.BeginObject(), cluster);
    json.EndObject();
  } else {
    PrintCluster(invocation.console.out, cluster, invocation.all());
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status Simulate(const Invocation& invocation, ClusterView& cluster) {
  FAIRFILL_ASSIGN_OR_RETURN(const FillOptions options, ReadFillOptions(invocation.arguments));
  SchedulerOptions settings = {.hold_back_after = absl::InfiniteDuration()};
  FAIRFILL_ASSIGN_OR_RETURN(settings.topology, ReadTopology(invocation.arguments));
  if (!options.policy.empty()) settings.policy = options.policy;
  FAIRFILL_ASSIGN_OR_RETURN(const auto scheduler, Scheduler::Create(settings));
  FAIRFILL_ASSIGN_OR_RETURN(ClusterSpec spec,
                            ReadWholeCluster(invocation, invocation.arguments.Text("FILE")));
  FAIRFILL_RETURN_IF_ERROR(CheckTaskLimit(spec));
  Progress progress(invocation.console, "Filling");
  FAIRFILL_ASSIGN_OR_RETURN(const Plan applied, scheduler->Execute(Apply{std::move(spec)}));
  AddTasks(applied, cluster.placements);
  FAIRFILL_RETURN_IF_ERROR(Fill(*scheduler, options, progress, cluster));

  cluster.summary.MergeFrom(ToMessage(scheduler->GetSummary()));
  for (const QueueStatus& status : scheduler->ListQueues()) {
    cluster.queues.push_back(ToMessage(status));
  }
  for (const FrameworkStatus& status : scheduler->ListFrameworks()) {
    cluster.frameworks.push_back(ToMessage(status));
  }
  for (const ServerStatus& status : scheduler->ListServers()) {
    cluster.servers.push_back(ToMessage(status));
  }
  return absl::OkStatus();
}

CommandSpec SimulateCommand() {
  return {.name = "simulate",
          .summary = "Fill a cluster file, with no service",
          .options = {Option::Positional("FILE", "A cluster file; - is stdin"), PolicyOption(),
                      SeedOption(), StepOption(), TopologyOption(), ByLabelOption(),
                      EncodingOption(), AllOption()},
          .examples = {"fairfill simulate cluster.yaml",
                       "fairfill simulate cluster.yaml --policy drf --seed 7 --json",
                       "fairfill export | fairfill simulate - --policy bf-drf"},
          .run = RunSimulate};
}

}  // namespace fairfill::cli
