#include "base/errors.h"
#include "client/command/command.h"
#include "client/command/commands/filling_write.h"
#include "client/command/output/outcome.h"
#include "client/command/output/units.h"
#include "client/command/shared_options.h"
#include "fairfill/client.h"
#include "proto_convert/model.h"

namespace fairfill::cli {
namespace {

absl::StatusOr<v1::ReleaseRequest> MakeRequest(const Invocation& invocation) {
  const Arguments& arguments = invocation.arguments;
  if (!arguments.Has("FRAMEWORK") && !arguments.Has("--task")) {
    return UsageError("name a FRAMEWORK, or tasks with --task");
  }
  if (arguments.Has("--task") && (arguments.Has("--on") || arguments.Has("--count"))) {
    return UsageError("--task does not go with --on or --count");
  }
  auto request = invocation.NewWrite<v1::ReleaseRequest>();
  for (const std::uint64_t id : arguments.Unsigneds("--task")) request.add_task_ids(id);
  request.set_framework(arguments.Text("FRAMEWORK"));
  request.set_server(arguments.Text("--on"));
  if (const auto count = arguments.Count("--count")) request.set_count(*count);
  request.set_completed(arguments.Flag("--completed"));
  request.set_refill(arguments.Flag("--refill"));
  if (const std::optional<absl::Duration> grace = arguments.Duration("--grace-period");
      grace && *grace > absl::ZeroDuration() && *grace != absl::InfiniteDuration()) {
    ToProto(*grace, request.mutable_grace_period());
  }
  return request;
}

void Print(const Invocation& invocation, bool is_stopping, const v1::ReleaseResponse& reply,
           Placements& granted) {
  std::ostream& out = invocation.console.out;
  Placements released;
  released.Add(reply.released());
  if (invocation.json()) {
    JsonWriter json(out);
    WriteFields(BeginOutcome(json, invocation), reply, {"released", "placements"});
    released.WriteJson(json.Key("released"));
    granted.WriteJson(json.Key("placements"));
    json.EndObject();
    return;
  }
  out << (is_stopping ? "Began to stop " : "Released ") << Counted(reply.released_tasks(), "task");
  if (granted.tasks() > 0) {
    out << " and granted " << (reply.more() ? "at least " : "") << Grouped(granted.tasks());
  }
  out << ".\n";
  PrintReleased(out, released, reply.released_tasks(), invocation.all());
  granted.PrintTable(out, "GRANTED", invocation.all());
}

absl::Status RunRelease(const Invocation& invocation) {
  FAIRFILL_ASSIGN_OR_RETURN(const v1::ReleaseRequest request, MakeRequest(invocation));
  FAIRFILL_ASSIGN_OR_RETURN(auto filled,
                            WriteAndFill(invocation, "Releasing", &Client::Release, request));
  Print(invocation, request.has_grace_period(), filled.reply, filled.granted);
  return filled.rest_of_fill;
}

}  // namespace

CommandSpec ReleaseCommand() {
  using Type = Option::Type;
  return {.name = "release",
          .summary = "End a framework's tasks, or tasks by id",
          .options = {Option::Positional("FRAMEWORK", "Whose tasks to end").Optional(),
                      Option::Value("--count", Type::kCount, "N", "At most N, the newest first"),
                      Option::Value("--on", Type::kText, "SERVER", "Only those on this server"),
                      Option::Value("--task", Type::kUnsigned, "ID", "These tasks").Repeated(),
                      Option::Flag("--completed", "The work is done: lower max_tasks by as many"),
                      Option::Value("--grace-period", Type::kDuration, "TIME",
                                    "Let them keep their room so long, while they stop"),
                      Option::Flag("--refill", "Allocate the freed room at once"), AllOption()},
          .writes = true,
          .examples = {"fairfill release web", "fairfill release web --count 2 --on node-3",
                       "fairfill release --task 17 18 --completed --refill"},
          .run = RunRelease};
}

}  // namespace fairfill::cli
