#include "base/errors.h"
#include "client/command/command.h"
#include "cluster_file/cluster_file.h"
#include "fairfill/client.h"
#include "proto_convert/model.h"

namespace fairfill::cli {
namespace {

template <typename Message, typename Item>
void Append(const Message& message, std::vector<Item>& items, absl::Status& unreadable) {
  absl::StatusOr<Item> item = FromProto(message);
  unreadable.Update(item.status());
  if (item.ok()) items.push_back(*std::move(item));
}

absl::Status RunExport(const Invocation& invocation) {
  FAIRFILL_ASSIGN_OR_RETURN(const auto client, invocation.Connect());
  ClusterSpec spec;
  absl::Status unreadable;
  const auto add_server = [&](const v1::ServerStatus& status) {
    Append(status.server(), spec.servers, unreadable);
  };
  const auto add_framework = [&](const v1::FrameworkStatus& status) {
    Append(status.framework(), spec.frameworks, unreadable);
  };
  FAIRFILL_RETURN_IF_ERROR(client->ListServers({}, add_server).status());
  FAIRFILL_RETURN_IF_ERROR(client->ListFrameworks({}, add_framework).status());
  FAIRFILL_RETURN_IF_ERROR(unreadable);
  for (Server& server : spec.servers) {
    // Left out, so that applying the file later undoes nobody's cordon.
    if (server.state == ServerState::kActive) server.state.reset();
  }
  for (Framework& framework : spec.frameworks) {
    // Completions can take max_tasks below min_tasks, which a cluster file may not say.
    if (framework.max_tasks && *framework.max_tasks > 0) {
      framework.min_tasks = std::min(framework.min_tasks, *framework.max_tasks);
    }
  }
  invocation.console.out << FormatClusterFile(
      spec, invocation.json() ? ClusterFileFormat::kJson : ClusterFileFormat::kYaml);
  return absl::OkStatus();
}

}  // namespace

CommandSpec ExportCommand() {
  return {.name = "export",
          .summary = "Print the servers and frameworks as a cluster file",
          .examples = {"fairfill export > cluster.yaml", "fairfill export --json"},
          .run = RunExport};
}

}  // namespace fairfill::cli
