#include "base/errors.h"
#include "client/command/command.h"
#include "client/command/commands/by_label.h"
#include "client/command/output/cluster_view.h"
#include "client/command/output/progress.h"
#include "client/command/output/window_view.h"
#include "client/command/shared_options.h"
#include "fairfill/client.h"

namespace fairfill::cli {
namespace {

template <typename Item>
Client::Visitor<Item> AppendTo(std::vector<Item>& items) {
  return [&items](const Item& item) { items.push_back(item); };
}

absl::Status ReadCluster(const Invocation& invocation, ClusterView& cluster) {
  FAIRFILL_ASSIGN_OR_RETURN(const auto client, invocation.Connect());
  const Progress progress(invocation.console, "Reading the cluster");
  FAIRFILL_ASSIGN_OR_RETURN(cluster.summary, client->GetSummary());
  if (cluster.summary.queues() > 0) {
    FAIRFILL_RETURN_IF_ERROR(client->ListQueues({}, AppendTo(cluster.queues)).status());
  }
  FAIRFILL_RETURN_IF_ERROR(client->ListFrameworks({}, AppendTo(cluster.frameworks)).status());
  FAIRFILL_RETURN_IF_ERROR(client->ListServers({}, AppendTo(cluster.servers)).status());
  FAIRFILL_RETURN_IF_ERROR(client->ListReservations({}, AppendTo(cluster.reservations)).status());
  FAIRFILL_ASSIGN_OR_RETURN(cluster.windows, ReadWindows(*client));
  constexpr std::int64_t kMostTasksForATable = 10'000;
  const bool needs_tasks =
      invocation.json() || invocation.all() || invocation.arguments.Has("--by");
  if (!needs_tasks && cluster.summary.tasks() > kMostTasksForATable) {
    return absl::OkStatus();
  }
  const auto add = [&](const v1::Task& task) { cluster.placements.Add(task); };
  return client->ListTasks({}, add).status();
}

absl::Status RunStatus(const Invocation& invocation) {
  ClusterView cluster;
  FAIRFILL_RETURN_IF_ERROR(ReadCluster(invocation, cluster));
  ReadByLabel(invocation, cluster);
  std::ostream& out = invocation.console.out;
  if (invocation.json()) {
    JsonWriter json(out);
    WriteClusterFields(json.BeginObject().Key("revision").Number(cluster.summary.revision()),
                       cluster);
    json.EndObject();
  } else if (cluster.servers.empty() && cluster.frameworks.empty() && cluster.queues.empty()) {
    out << "The cluster is empty. Load one with `fairfill apply FILE`.\n";
  } else {
    PrintCluster(out, cluster, invocation.all());
  }
  return absl::OkStatus();
}

}  // namespace

CommandSpec StatusCommand() {
  return {.name = "status",
          .summary = "Show resources, queues, frameworks, servers and tasks",
          .options = {ByLabelOption(), AllOption()},
          .examples = {"fairfill status", "fairfill status --by rack",
                       "fairfill status --all | less", "fairfill status --json | jq .summary"},
          .run = RunStatus};
}

}  // namespace fairfill::cli
