#include "server/metrics/scrape.h"

#include <prometheus/text_serializer.h>

#include "absl/time/clock.h"
#include "server/metrics/gauges.h"
#include "server/metrics/queue_gauges.h"

namespace fairfill::server {
namespace {

// Copied under the replica's lock, and formatted without it.
struct Sample {
  Revision revision = 0;
  std::string policy;
  Summary summary;
  std::vector<ServerStatus> servers;
  std::vector<FrameworkStatus> frameworks;
  std::vector<QueueStatus> queues;
};

// The first by name, so that the same series stay from one scrape to the next.
Sample TakeSample(const Replica::View& view, const SeriesCaps& caps) {
  const absl::Time now = absl::Now();
  Sample sample;
  sample.revision = view.state.revision;
  sample.policy = view.reporter.policy().name;
  sample.summary = view.reporter.Summarize();
  for (const auto& [name, slot] : view.cluster().servers().in_order()) {
    if (sample.servers.size() == caps.servers) break;
    sample.servers.push_back(view.reporter.DescribeServer(slot));
  }
  for (const auto& [name, slot] : view.cluster().frameworks().in_order()) {
    if (sample.frameworks.size() == caps.frameworks) break;
    sample.frameworks.push_back(view.reporter.DescribeFramework(slot, now));
  }
  sample.queues =
      QueuesWithSeries(view.reporter.DescribeQueues(now), caps.queues.value_or(caps.frameworks));
  return sample;
}

void AddCluster(const Sample& sample, Gauges& gauges) {
  const Summary& summary = sample.summary;
  gauges.Begin("policy_info", "The service's policy.").Add(1, {{"policy", sample.policy}});
  gauges.Begin("servers", "Servers, by state.")
      .Add(summary.servers - summary.cordoned_servers - summary.draining_servers,
           {{"state", "active"}})
      .Add(summary.cordoned_servers, {{"state", "cordoned"}})
      .Add(summary.draining_servers, {{"state", "draining"}});
  gauges.Begin("overfull_servers", "Servers whose tasks take more than their capacity.")
      .Add(summary.overfull_servers);
  gauges.Begin("held_back_servers", "Servers on which room is held back for a starved framework.")
      .Add(summary.held_back_servers);
  gauges.Begin("queues", "Queues, without the root.").Add(summary.queues);
  gauges.Begin("frameworks", "Frameworks.").Add(summary.frameworks);
  gauges.Begin("waiting_frameworks", "Frameworks that want more tasks.")
      .Add(summary.waiting_frameworks);
  gauges.Begin("tasks", "Tasks.").Add(summary.tasks);
  gauges.Begin("evicting_tasks", "Tasks in their grace period.").Add(summary.evicting_tasks);
  gauges.Begin("task_efficiency", "The sum over frameworks of weight times tasks.")
      .Add(summary.task_efficiency);
  gauges
      .Begin("jain_index",
             "Jain's index of dominant share over weight, among frameworks that want more.")
      .Add(summary.jain_index);
  const auto per_resource = [&](const char* name, const char* help,
                                MilliTotal ResourceTotal::*amount) {
    gauges.Begin(name, help);
    for (const ResourceTotal& total : summary.resources)
      gauges.Add(InUnits(total.*amount), {{"resource", total.name}});
  };
  per_resource("cluster_capacity", "What the active servers have.", &ResourceTotal::capacity);
  per_resource("cluster_unused_capacity", "What no task takes on the active servers.",
               &ResourceTotal::unused);
  per_resource("cluster_stranded_capacity",
               "Unused capacity on servers that can take no waiting task.",
               &ResourceTotal::stranded);
  per_resource("cluster_fragmented_capacity",
               "Unused capacity that the mix of demands seen cannot use, on average.",
               &ResourceTotal::fragmented);
  gauges
      .Begin("series_omitted",
             "Servers, frameworks and queues that have no series of their own because of the caps.")
      .Add(summary.servers - std::ssize(sample.servers), {{"kind", "server"}})
      .Add(summary.frameworks - std::ssize(sample.frameworks), {{"kind", "framework"}})
      .Add(summary.queues - std::ssize(sample.queues), {{"kind", "queue"}});
}

void AddServers(const std::vector<ServerStatus>& servers, Gauges& gauges) {
  const auto per_resource = [&](const char* name, const char* help, const auto& amounts_of) {
    gauges.Begin(name, help);
    for (const ServerStatus& status : servers) {
      for (const auto& [resource, amount] : amounts_of(status)) {
        gauges.Add(InUnits(amount), {{"server", status.server->name}, {"resource", resource}});
      }
    }
  };
  per_resource("server_capacity", "What a server has.",
               [](const ServerStatus& status) { return status.server->capacity; });
  per_resource("server_unused_capacity", "What no task takes on a server.",
               [](const ServerStatus& status) { return status.unused; });
}

void AddFrameworks(const std::vector<FrameworkStatus>& frameworks, Gauges& gauges) {
  using Status = FrameworkStatus;
  const auto each = [&](const std::string& name, const char* help, const auto& value_of) {
    gauges.Begin("framework_" + name, help);
    for (const Status& status : frameworks)
      gauges.Add(std::invoke(value_of, status), {{"framework", status.framework->name}});
  };
  each("fairness_score", "A framework's score under the service's policy, in its plain form.",
       &Status::fairness_score);
  each("dominant_share", "The largest fraction that a framework holds of any resource.",
       &Status::dominant_share);
  each("weight", "A framework's weight.",
       [](const Status& status) { return InUnits(status.framework->weight); });
  each("tasks", "A framework's tasks.", &Status::tasks);
  each("waiting_tasks", "How many more tasks a framework wants; without max_tasks, its next grant.",
       &Status::waiting_tasks);
  each("wait_seconds", "How long a framework has wanted a task and got none.",
       [now = absl::Now()](const Status& status) {
         return std::max(0.0, absl::ToDoubleSeconds(now - status.wait_start_time.value_or(now)));
       });
  each("evicting_tasks", "A framework's tasks in their grace period.", &Status::evicting_tasks);
  each("promised_tasks", "Tasks that a framework will get when evicted ones have left.",
       &Status::promised_tasks);
  each("held_back_tasks", "Tasks for which room is held back.", &Status::held_back_tasks);
  each("min_tasks", "How many tasks a framework needs together.",
       [](const Status& status) { return status.framework->min_tasks; });
  each("lease_expired", "1 if a framework's lease has run out.", &Status::lease_expired);
}

void AddOptimum(const OptimumTracker::Latest& latest,
                const std::vector<FrameworkStatus>& frameworks, Gauges& gauges) {
  gauges.Begin("optimum_revision", "The last revision for which the optimum is up to date.")
      .Add(latest.revision);
  gauges.Begin("optimum_known", "1 if the solver found that optimum.")
      .Add(latest.optimum != nullptr);
  if (!latest.optimum) return;
  const KnownOptimum& optimum = *latest.optimum;
  gauges.Begin("optimum_gap", "How far that optimum may be from the true one, as a fraction.")
      .Add(optimum.gap);
  const auto each = [&](const char* name, const char* help, const auto& value_of) {
    gauges.Begin(name, help);
    for (const FrameworkStatus& status : frameworks) {
      const std::optional<double> value = std::invoke(value_of, optimum, status);
      if (value) gauges.Add(*value, {{"framework", status.framework->name}});
    }
  };
  each("framework_optimal_tasks", "A framework's tasks at the proportionally fair optimum.",
       &KnownOptimum::TasksOf);
  each("framework_optimum_ratio", "A framework's tasks over its optimum; absent if that is 0.",
       &KnownOptimum::RatioOf);
}

}  // namespace

std::string Scrape(const Backend& backend, const Activity& activity, const SeriesCaps& caps) {
  const Node::Condition node = backend.node.condition();
  Gauges gauges;
  gauges.Begin("ready", "1 if this instance takes writes.").Add(node.readiness.ok());
  gauges.Begin("leader", "1 if this instance is the one that commits.").Add(node.leads);
  gauges.Begin("queued_writes", "Writes that wait for the next commit.").Add(node.queued_writes);
  if (node.etcd_bytes)
    gauges.Begin("etcd_database_bytes", "The size of etcd's database.").Add(*node.etcd_bytes);
  Revision revision = backend.replica.history().latest();
  // From the leader alone, so that sums and alerts count the cluster once.
  if (node.leads) {
    const Sample sample =
        backend.replica.Read([&](const Replica::View& view) { return TakeSample(view, caps); });
    revision = sample.revision;
    AddCluster(sample, gauges);
    AddQueues(sample.queues, gauges);
    AddFrameworks(sample.frameworks, gauges);
    AddOptimum(backend.optimum.latest(), sample.frameworks, gauges);
    AddServers(sample.servers, gauges);
  }
  gauges.Begin("revision", "The revision that this scrape shows.").Add(revision);
  const prometheus::TextSerializer serializer;
  return serializer.Serialize(gauges.Take()) + serializer.Serialize(activity.registry().Collect());
}

}  // namespace fairfill::server
