#include "client/import/kubernetes/workload.h"

#include <algorithm>
#include <limits>
#include <set>

#include "scheduler_core/model/validate.h"

namespace fairfill::importer {
namespace {

std::int64_t CountOr(const Field& field, std::int64_t absent) {
  const std::int64_t count = field ? field.Integer() : absent;
  field.Check(ValidateRange("", count, 0, std::numeric_limits<std::int32_t>::max()));
  return field.failed() ? 0 : count;
}

std::int64_t PodsOfJob(const Field& job) {
  for (const Field& condition : job["status"]["conditions"].Items()) {
    const std::string type = condition["type"].Text();
    if ((type == "Complete" || type == "Failed") && condition["status"].Text() != "False") return 0;
  }
  const Field spec = job["spec"];
  if (spec["suspend"].Flag()) return 0;
  const std::int64_t parallelism = CountOr(spec["parallelism"], 1);
  const std::int64_t succeeded = CountOr(job["status"]["succeeded"], 0);
  // Without completions, no pod is started once one has succeeded.
  if (!spec["completions"])
    return succeeded > 0 ? CountOr(job["status"]["active"], 0) : parallelism;
  return std::clamp<std::int64_t>(CountOr(spec["completions"], 1) - succeeded, 0, parallelism);
}

std::int64_t ReplicasOf(const Field& object, const std::string& kind) {
  const Field spec = object["spec"];
  if (kind == "DaemonSet") return 1;
  if (kind == "Job") return PodsOfJob(object);
  if (kind == "CronJob") return spec["suspend"].Flag() ? 0 : PodsOfJob(spec["jobTemplate"]);
  return CountOr(spec["replicas"], 1);
}

// Those that the DaemonSet controller gives each of its pods.
void AddDaemonTolerations(const Field& pod_spec, Framework& task) {
  std::set<std::string> all(task.tolerations.begin(), task.tolerations.end());
  if (all.contains("*")) return;
  const std::string prefix = "node.kubernetes.io/";
  for (const char* taint :
       {"not-ready:NoExecute", "unreachable:NoExecute", "disk-pressure:NoSchedule",
        "memory-pressure:NoSchedule", "pid-pressure:NoSchedule", "unschedulable:NoSchedule"}) {
    all.insert(prefix + taint);
  }
  if (pod_spec["hostNetwork"].Flag()) all.insert(prefix + "network-unavailable:NoSchedule");
  task.tolerations.assign(all.begin(), all.end());
}

}  // namespace

bool IsWorkloadKind(const std::string& kind) {
  return kind == "Deployment" || kind == "ReplicaSet" || kind == "ReplicationController" ||
         kind == "StatefulSet" || kind == "DaemonSet" || kind == "Job" || kind == "CronJob";
}

Workload ReadWorkload(const Field& object, const std::string& kind, Warnings& warnings) {
  const Field metadata = object["metadata"];
  const Owner self = {
      kind, metadata[metadata["name"] || !metadata["generateName"] ? "name" : "generateName"]
                .RequiredText()};
  Workload workload = {
      .kind = kind, .replicas = ReplicasOf(object, kind), .origin = object.Origin()};
  // Its pods must get the name that they would get by themselves.
  std::optional<Owner> parent = ParentOf(self, metadata["labels"]);
  const std::optional<Owner> controller = ControllerOf(metadata);
  if (workload.may_have_owner() && controller &&
      (controller->kind == "Deployment" || controller->kind == "CronJob")) {
    parent = controller;
  }
  Pod& pod = workload.pod = PodOf(NamespaceOf(object), self, parent);
  if (kind == "Deployment") pod.owner_kind = "ReplicaSet";
  if (kind == "CronJob") pod.owner_kind = "Job";
  if (workload.replicas == 0) return workload;

  const Field pod_template =
      (kind == "CronJob" ? object["spec"]["jobTemplate"] : object)["spec"]["template"];
  // Such a file patches an object that is written elsewhere.
  if (!pod_template["spec"]["containers"]) pod_template.Exclude("has no containers");
  ReadPodSpec(pod_template, pod, warnings);
  if (kind == "DaemonSet") AddDaemonTolerations(pod_template["spec"], pod.task);
  // Nothing runs yet: a node that a template names is where its pods must go.
  const std::string node = pod.home.empty() ? pod.node : pod.home;
  if (!node.empty()) pod.task.servers = {node};
  pod.is_tied = pod.is_tied || !node.empty();
  pod.home.clear();
  pod.node.clear();
  return workload;
}

}  // namespace fairfill::importer
