#include "base/text.h"
#include "client/command/command.h"
#include "client/command/commands/filling_write.h"
#include "client/command/commands/job_options.h"
#include "client/command/output/outcome.h"
#include "client/command/output/units.h"
#include "client/command/shared_options.h"
#include "client/library/submission.h"
#include "proto_convert/model.h"

namespace fairfill::cli {
namespace {

void Print(const Invocation& invocation, const v1::Framework& job,
           Filled<v1::ApplyResponse>& filled) {
  std::ostream& out = invocation.console.out;
  const std::int64_t tasks = filled.granted.TasksOf(job.name());
  if (invocation.json()) {
    JsonWriter json(out);
    BeginOutcome(json, invocation).Key("revision").Number(filled.reply.revision());
    json.Key("framework").String(job.name()).Key("tasks").Number(tasks);
    filled.granted.WriteJson(json.Key("more").Bool(filled.reply.more()).Key("placements"));
    json.EndObject();
    return;
  }
  const std::string name = Printable(job.name(), std::string::npos);
  out << "Submitted " << name << ", and granted it " << (filled.reply.more() ? "at least " : "")
      << Grouped(tasks) << " of " << Counted(job.max_tasks(), "task") << ".\n";
  filled.granted.PrintTable(out, "GRANTED", invocation.all());
  if (tasks < job.max_tasks() && !invocation.dry_run()) {
    out << "\n`fairfill explain " << name << "` says why it waits.\n";
  }
}

absl::Status RunSubmit(const Invocation& invocation) {
  FAIRFILL_ASSIGN_OR_RETURN(const Framework framework, ReadJob(invocation.arguments));
  auto request = invocation.NewWrite<v1::ApplyRequest>();
  v1::Framework& job = *request.add_frameworks();
  ToProto(framework, &job);
  MakeSubmission(request);
  if (invocation.arguments.Flag("--keep")) job.set_remove_when_done(false);
  FAIRFILL_ASSIGN_OR_RETURN(auto filled,
                            WriteAndFill(invocation, "Submitting", &Client::Apply, request));
  Print(invocation, job, filled);
  return filled.rest_of_fill;
}

}  // namespace

CommandSpec SubmitCommand() {
  std::vector<Option> options = JobOptions();
  options.push_back(Option::Flag("--keep", "Do not remove it when its last task completes"));
  options.push_back(AllOption());
  return {.name = "submit",
          .summary = "Create a job, and start it if there is room",
          .options = std::move(options),
          .writes = true,
          .examples = {"fairfill submit build-4 --demand cpu=2,memory=4Gi --max-tasks 20",
                       "fairfill submit train --demand gpu=1 --min-tasks 8 --queue research",
                       "fairfill submit mpi --demand cpu=32 --min-tasks 4 --together rack",
                       "fairfill submit web --demand cpu=2 --max-tasks 6 --spread zone",
                       "fairfill release train --completed --refill"},
          .run = RunSubmit};
}

}  // namespace fairfill::cli
