#include "base/errors.h"
#include "client/command/command.h"
#include "client/command/commands/simulate.h"
#include "client/command/output/queue_view.h"
#include "client/command/shared_options.h"
#include "fairfill/client.h"

namespace fairfill::cli {
namespace {

absl::Status RunQueues(const Invocation& invocation) {
  ClusterView cluster;
  std::optional<std::uint64_t> revision;
  if (invocation.arguments.Has("FILE")) {
    FAIRFILL_RETURN_IF_ERROR(Simulate(invocation, cluster));
  } else {
    FAIRFILL_ASSIGN_OR_RETURN(const auto client, invocation.Connect());
    const auto add = [&](const v1::QueueStatus& status) { cluster.queues.push_back(status); };
    FAIRFILL_ASSIGN_OR_RETURN(revision, client->ListQueues({}, add));
  }
  std::ostream& out = invocation.console.out;
  if (invocation.json()) {
    JsonWriter json(out);
    json.BeginObject();
    if (revision) json.Key("revision").Number(*revision);
    WriteQueues(json.Key("queues"), cluster.queues);
    json.EndObject();
  } else if (cluster.queues.empty()) {
    out << "There are no queues but the root. A cluster file lists them under `queues:`.\n";
  } else {
    out << "A queue's figures include the queues below it.\n";
    PrintQueues(out, cluster.queues, invocation.all());
  }
  return absl::OkStatus();
}

}  // namespace

CommandSpec QueuesCommand() {
  return {
      .name = "queues",
      .summary = "Show the tree of queues, and how well each is served",
      .options = {Option::Positional("FILE", "A cluster file to fill; without it, the live cluster")
                      .Optional(),
                  EncodingOption(), AllOption()},
      .examples = {"fairfill queues", "fairfill queues examples/queues.yaml",
                   "fairfill queues --json | jq '.queues[] | select(.guarantee_unmet)'"},
      .run = RunQueues};
}

}  // namespace fairfill::cli
