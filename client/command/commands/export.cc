#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "base/errors.h"
#include "client/command/command.h"
#include "client/command/output/window_view.h"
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

// Passes over tasks whose framework or server has come since `spec` was read.
absl::Status AddRunning(Client& client, ClusterSpec& spec) {
  absl::flat_hash_set<std::string_view> servers;
  for (const Server& server : spec.servers) servers.insert(server.name);
  absl::flat_hash_map<std::string_view, Framework*> frameworks;
  for (Framework& framework : spec.frameworks) frameworks[framework.name] = &framework;
  const auto count = [&](const v1::Task& task) {
    const auto owner = frameworks.find(task.framework());
    if (owner != frameworks.end() && servers.contains(task.server()))
      ++owner->second->running[task.server()];
  };
  return client.ListTasks({}, count).status();
}

absl::Status RunExport(const Invocation& invocation) {
  FAIRFILL_ASSIGN_OR_RETURN(const auto client, invocation.Connect());
  ClusterSpec spec;
  absl::Status unreadable;
  const auto add_queue = [&](const v1::QueueStatus& status) {
    Append(status.queue(), spec.queues, unreadable);
  };
  const auto add_server = [&](const v1::ServerStatus& status) {
    Append(status.server(), spec.servers, unreadable);
  };
  const auto add_framework = [&](const v1::FrameworkStatus& status) {
    Append(status.framework(), spec.frameworks, unreadable);
  };
  FAIRFILL_RETURN_IF_ERROR(client->ListServers({}, add_server).status());
  FAIRFILL_RETURN_IF_ERROR(client->ListFrameworks({}, add_framework).status());
  // After the frameworks, so that the file has every queue that they name.
  const absl::Status queues = client->ListQueues({}, add_queue).status();
  if (!absl::IsUnimplemented(queues)) FAIRFILL_RETURN_IF_ERROR(queues);  // Release 0.1 has none.
  FAIRFILL_ASSIGN_OR_RETURN(const std::vector<v1::WindowStatus> windows, ReadWindows(*client));
  for (const v1::WindowStatus& status : windows) Append(status.window(), spec.windows, unreadable);
  FAIRFILL_RETURN_IF_ERROR(unreadable);
  for (Server& server : spec.servers) {
    // Left out, so that applying the file later undoes nobody's cordon.
    if (server.state == ServerState::kActive) server.state.reset();
  }
  if (invocation.arguments.Flag("--running")) FAIRFILL_RETURN_IF_ERROR(AddRunning(*client, spec));
  invocation.console.out << FormatClusterFile(
      spec, invocation.json() ? ClusterFileFormat::kJson : ClusterFileFormat::kYaml);
  return absl::OkStatus();
}

}  // namespace

CommandSpec ExportCommand() {
  return {.name = "export",
          .summary = "Print the queues, servers, windows and frameworks as a cluster file",
          .options = {Option::Flag("--running", "Include how many tasks run on each server")},
          .examples = {"fairfill export > cluster.yaml", "fairfill export --json",
                       "fairfill export --running | fairfill simulate -"},
          .run = RunExport};
}

}  // namespace fairfill::cli
