#include <map>

#include "base/errors.h"
#include "client/command/command.h"
#include "client/command/output/outcome.h"
#include "client/command/output/progress.h"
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

absl::Status RunApply(const Invocation& invocation) {
  auto request = invocation.NewWrite<v1::ApplyRequest>();
  SourceFiles source_files;
  for (const std::string& file : invocation.arguments.Texts("FILE")) {
    FAIRFILL_ASSIGN_OR_RETURN(const ClusterSpec spec, ReadCluster(invocation, file));
    for (const Server& server : spec.servers) {
      FAIRFILL_RETURN_IF_ERROR(source_files.Note("server", server.name, file));
      ToProto(server, request.add_servers());
    }
    for (const Framework& framework : spec.frameworks) {
      FAIRFILL_RETURN_IF_ERROR(source_files.Note("framework", framework.name, file));
      ToProto(framework, request.add_frameworks());
    }
  }
  FAIRFILL_ASSIGN_OR_RETURN(const auto client, invocation.Connect());
  std::optional<Progress> progress(std::in_place, invocation.console, "Applying");
  FAIRFILL_ASSIGN_OR_RETURN(v1::ApplyResponse reply, client->Apply(std::move(request)));
  progress.reset();
  // Taking them for change makes JSON show both counts, also if the service left one out.
  PrintOutcome(invocation, reply,
               "Applied " + Describe(*reply.mutable_servers(), "server") + " and " +
                   Describe(*reply.mutable_frameworks(), "framework") + ".");
  return absl::OkStatus();
}

}  // namespace

CommandSpec ApplyCommand() {
  return {.name = "apply",
          .summary = "Create or update servers and frameworks",
          .options =
              {Option::Positional("FILE", "Cluster files, applied as one; - is stdin").Repeated(),
               EncodingOption()},
          .writes = true,
          .examples = {"fairfill apply cluster.yaml",
                       "fairfill apply servers.yaml frameworks.json --dry-run",
                       "fairfill export | sed s/old/new/ | fairfill apply -"},
          .run = RunApply};
}

}  // namespace fairfill::cli
