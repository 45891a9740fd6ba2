#include "base/errors.h"
#include "client/command/command.h"
#include "client/command/output/outcome.h"
#include "fairfill/client.h"

namespace fairfill::cli {
namespace {

template <typename Request, typename Response>
absl::Status SetState(const Invocation& invocation,
                      absl::StatusOr<Response> (Client::*method)(Request), const char* result) {
  auto request = invocation.NewWrite<Request>();
  request.set_server(invocation.arguments.Text("SERVER"));
  FAIRFILL_ASSIGN_OR_RETURN(const auto client, invocation.Connect());
  FAIRFILL_ASSIGN_OR_RETURN(const Response reply, (*client.*method)(request));
  PrintOutcome(invocation, reply, request.server() + result);
  return absl::OkStatus();
}

absl::Status RunCordon(const Invocation& invocation) {
  return SetState(invocation, &Client::Cordon,
                  " is cordoned: it keeps its tasks and gets no more.");
}

absl::Status RunUncordon(const Invocation& invocation) {
  return SetState(invocation, &Client::Uncordon, " is active.");
}

}  // namespace

CommandSpec CordonCommand() {
  return {.name = "cordon",
          .summary = "Stop new tasks on a server",
          .options = {Option::Positional("SERVER", "The server's name")},
          .writes = true,
          .examples = {"fairfill cordon node-3"},
          .run = RunCordon};
}

CommandSpec UncordonCommand() {
  return {.name = "uncordon",
          .summary = "Make a cordoned or draining server active",
          .options = {Option::Positional("SERVER", "The server's name")},
          .writes = true,
          .examples = {"fairfill uncordon node-3"},
          .run = RunUncordon};
}

}  // namespace fairfill::cli
