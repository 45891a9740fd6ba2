#include "base/errors.h"
#include "base/text.h"
#include "client/command/command.h"
#include "client/command/output/outcome.h"
#include "client/command/output/units.h"
#include "client/command/shared_options.h"
#include "fairfill/client.h"

namespace fairfill::cli {
namespace {

template <typename Request, typename Response>
absl::Status Remove(const Invocation& invocation,
                    absl::StatusOr<Response> (Client::*method)(Request)) {
  auto request = invocation.NewWrite<Request>();
  request.set_name(invocation.arguments.Text("NAME"));
  request.set_force(invocation.arguments.Flag("--force"));
  FAIRFILL_ASSIGN_OR_RETURN(const auto client, invocation.Connect());
  FAIRFILL_ASSIGN_OR_RETURN(const Response reply, (*client.*method)(request));
  Placements released;
  released.Add(reply.released());
  std::ostream& out = invocation.console.out;
  if (invocation.json()) {
    JsonWriter json(out);
    WriteFields(BeginOutcome(json, invocation), reply, {"released"});
    released.WriteJson(json.Key("released"));
    json.EndObject();
    return absl::OkStatus();
  }
  out << "Removed " << invocation.arguments.Text("KIND") << ' ' << Printable(request.name());
  if (reply.released_tasks() > 0)
    out << " and released " << Counted(reply.released_tasks(), "task");
  out << ".\n";
  PrintReleased(out, released, reply.released_tasks(), invocation.all());
  return absl::OkStatus();
}

absl::Status RemoveEmptyQueue(const Invocation& invocation) {
  if (invocation.arguments.Flag("--force")) {
    return UsageError("--force does not remove a queue that is in use: empty it first");
  }
  auto request = invocation.NewWrite<v1::RemoveQueueRequest>();
  request.set_name(invocation.arguments.Text("NAME"));
  FAIRFILL_ASSIGN_OR_RETURN(const auto client, invocation.Connect());
  FAIRFILL_ASSIGN_OR_RETURN(const v1::RemoveQueueResponse reply, client->RemoveQueue(request));
  PrintOutcome(invocation, reply, "Removed queue " + request.name() + ".");
  return absl::OkStatus();
}

absl::Status RemoveNamedWindow(const Invocation& invocation) {
  auto request = invocation.NewWrite<v1::RemoveWindowRequest>();
  request.set_name(invocation.arguments.Text("NAME"));
  FAIRFILL_ASSIGN_OR_RETURN(const auto client, invocation.Connect());
  FAIRFILL_ASSIGN_OR_RETURN(const v1::RemoveWindowResponse reply, client->RemoveWindow(request));
  PrintOutcome(invocation, reply, "Removed window " + request.name() + ".");
  return absl::OkStatus();
}

absl::Status RunRemove(const Invocation& invocation) {
  if (invocation.arguments.Text("KIND") == "window") return RemoveNamedWindow(invocation);
  if (invocation.arguments.Text("KIND") == "queue") return RemoveEmptyQueue(invocation);
  return invocation.arguments.Text("KIND") == "server"
             ? Remove(invocation, &Client::RemoveServer)
             : Remove(invocation, &Client::RemoveFramework);
}

}  // namespace

CommandSpec RemoveCommand() {
  return {.name = "remove",
          .summary = "Remove a server, a framework, a queue or a window",
          .options = {Option::Positional("KIND", "server, framework, queue or window")
                          .OneOf({"server", "framework", "queue", "window"}),
                      Option::Positional("NAME", "Its name"),
                      Option::Flag("--force", "Also if it holds tasks, which end"), AllOption()},
          .writes = true,
          .examples = {"fairfill remove server node-3", "fairfill remove framework web --force",
                       "fairfill remove queue research/vision"},
          .run = RunRemove};
}

}  // namespace fairfill::cli
