#include <algorithm>
#include <map>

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

// Remembers the file of each name, because the service could only give a position in the request.
class SourceFiles {
 public:
  absl::Status Note(const std::string& kind, const std::string& name, const std::string& file) {
    const auto [first, added] = files_.try_emplace({kind, name}, file);
    if (added) return absl::OkStatus();
    return InvalidField(file, name, "this " + kind + " is in " + first->second + " too");
  }

 private:
  std::map<std::pair<std::string, std::string>, std::string> files_;
};

std::string Describe(const v1::ApplyCounts& counts, const char* noun) {
  return Counted(counts.created() + counts.updated() + counts.unchanged(), noun) + " (" +
         Grouped(counts.created()) + " new, " + Grouped(counts.updated()) + " changed)";
}

// The reply does not tell granted tasks from adopted ones.
const char* OriginOfTasks(const v1::ApplyRequest& request) {
  if (!request.allocate()) return "Adopted";
  const auto adopts = [](const v1::Framework& framework) { return !framework.running().empty(); };
  return std::any_of(request.frameworks().begin(), request.frameworks().end(), adopts)
             ? "Adopted or granted"
             : "Granted";
}

void Print(const Invocation& invocation, const v1::ApplyRequest& request,
           const v1::ApplyResponse& reply, Placements& placements) {
  std::ostream& out = invocation.console.out;
  if (invocation.json()) {
    JsonWriter json(out);
    BeginOutcome(json, invocation).Key("revision").Number(reply.revision());
    // One by one, so that counts which the service left out are shown as zeros.
    WriteMessage(json.Key("servers"), reply.servers());
    WriteMessage(json.Key("frameworks"), reply.frameworks());
    WriteMessage(json.Key("queues"), reply.queues());
    if (!request.windows().empty()) WriteMessage(json.Key("windows"), reply.windows());
    placements.WriteJson(json.Key("more").Bool(reply.more()).Key("placements"));
    json.EndObject();
    return;
  }
  out << "Applied " << (request.queues().empty() ? "" : Describe(reply.queues(), "queue") + ", ")
      << (request.windows().empty() ? "" : Describe(reply.windows(), "window") + ", ")
      << Describe(reply.servers(), "server") << " and " << Describe(reply.frameworks(), "framework")
      << ".\n";
  if (!request.allocate() && placements.tasks() == 0) return;
  out << OriginOfTasks(request) << ' ' << placements.Describe()
      << (reply.more() ? ", and then stopped early.\n" : ".\n");
  placements.PrintTable(out, "TASKS", invocation.all());
}

absl::Status RunApply(const Invocation& invocation) {
  auto request = invocation.NewWrite<v1::ApplyRequest>();
  SourceFiles source_files;
  for (const std::string& file : invocation.arguments.Texts("FILE")) {
    FAIRFILL_ASSIGN_OR_RETURN(const ClusterSpec spec, ReadCluster(invocation, file));
    for (const Queue& queue : spec.queues) {
      FAIRFILL_RETURN_IF_ERROR(source_files.Note("queue", queue.name, file));
      ToProto(queue, request.add_queues());
    }
    for (const Server& server : spec.servers) {
      FAIRFILL_RETURN_IF_ERROR(source_files.Note("server", server.name, file));
      ToProto(server, request.add_servers());
    }
    for (const Window& window : spec.windows) {
      FAIRFILL_RETURN_IF_ERROR(source_files.Note("window", window.name, file));
      ToProto(window, request.add_windows());
    }
    for (const Framework& framework : spec.frameworks) {
      FAIRFILL_RETURN_IF_ERROR(source_files.Note("framework", framework.name, file));
      ToProto(framework, request.add_frameworks());
    }
  }
  request.set_allocate(invocation.arguments.Flag("--allocate"));
  FAIRFILL_ASSIGN_OR_RETURN(auto filled,
                            WriteAndFill(invocation, "Applying", &Client::Apply, request));
  Print(invocation, request, filled.reply, filled.granted);
  return filled.rest_of_fill;
}

}  // namespace

CommandSpec ApplyCommand() {
  return {.name = "apply",
          .summary = "Create or update queues, servers, windows and frameworks",
          .options =
              {Option::Positional("FILE", "Cluster files, applied as one; - is stdin").Repeated(),
               Option::Flag("--allocate", "Fill the free room in the same commit"),
               EncodingOption(), AllOption()},
          .writes = true,
          .examples = {"fairfill apply cluster.yaml", "fairfill apply job.yaml --allocate",
                       "fairfill apply servers.yaml frameworks.json --dry-run",
                       "fairfill export | sed s/old/new/ | fairfill apply -"},
          .run = RunApply};
}

}  // namespace fairfill::cli
