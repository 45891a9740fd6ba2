#include "client/import/kubernetes/placement.h"

#include <set>
#include <utility>

#include "base/errors.h"
#include "cluster_file/taints.h"

namespace fairfill::importer {
namespace {

constexpr const char* kRequired = "requiredDuringSchedulingIgnoredDuringExecution";
constexpr const char* kPreferred = "preferredDuringSchedulingIgnoredDuringExecution";

void ReadNodeAffinity(const Field& spec, Pod& pod, Warnings& warnings) {
  Term node_selector;
  node_selector.RequireLabels(spec["nodeSelector"]);
  if (!node_selector.WriteTo(pod.task)) spec["nodeSelector"].Exclude("is too long for a selector");
  const Field required = spec["affinity"]["nodeAffinity"][kRequired];
  if (!required) return;

  constexpr std::size_t kMostTerms = 1000;
  const std::vector<Field> fields = required["nodeSelectorTerms"].Items();
  if (fields.size() > kMostTerms) required.Require(OverLimit("", kMostTerms, "terms"));
  std::vector<Term> terms;
  for (const Field& field : fields) {
    if (field.failed()) return;
    // An empty term holds for no node.
    if (!field["matchExpressions"].HasContent() && !field["matchFields"].HasContent()) continue;
    Term term = node_selector;
    term.RequireNames(field["matchFields"]);
    if (!term.RequireExpressions(field["matchExpressions"])) {
      warnings.Add("node requirements with an unknown operator are left out", pod.task.name);
    }
    if (!term.can_hold()) continue;
    if (terms.empty() || !terms.back().Widen(term)) terms.push_back(std::move(term));
  }
  if (terms.size() != 1 || !terms[0].WriteTo(pod.task)) pod.alternatives = std::move(terms);
}

bool IsAddedToEveryPod(const Field& toleration) {
  const std::string key = toleration["key"].Text();
  return (key == "node.kubernetes.io/not-ready" || key == "node.kubernetes.io/unreachable") &&
         toleration["tolerationSeconds"].Integer() == 300;
}

void ReadTolerations(const Field& spec, Framework& task, Warnings& warnings) {
  std::set<std::string> tolerations;
  for (const Field& toleration : spec["tolerations"].Items()) {
    const std::string comparison = toleration["operator"].Text();
    if (comparison == "Gt" || comparison == "Lt" || comparison.starts_with("Semver")) {
      warnings.Add("tolerations that compare values are left out", task.name);
    } else if (IsAddedToEveryPod(toleration)) {
      warnings.Add("the 300 s for which pods stay on a failed node are left out", task.name);
    } else {
      if (toleration["tolerationSeconds"]) {
        warnings.Add("tolerations with tolerationSeconds never expire", task.name);
      }
      tolerations.insert(toleration.Read(ReadTolerationWithoutExpiry));
    }
  }
  if (tolerations.contains("*")) tolerations = {"*"};
  task.tolerations.assign(tolerations.begin(), tolerations.end());
}

// Whether a term of anti-affinity keeps the pod off the hosts of pods just like it.
bool HasSelfAntiAffinity(const Field& rule, const Field& object, const std::string& name_space) {
  if (rule["topologyKey"].Text() != "kubernetes.io/hostname" || !rule["labelSelector"])
    return false;
  const Field spaces = rule["namespaceSelector"];
  bool covers_own = spaces ? !spaces.HasContent() : !rule["namespaces"].HasContent();
  for (const Field& name : rule["namespaces"].Items()) {
    covers_own = covers_own || name.Text() == name_space;
  }
  Term term;
  term.RequireLabels(rule["labelSelector"]["matchLabels"]);
  return covers_own && term.RequireExpressions(rule["labelSelector"]["matchExpressions"]) &&
         term.can_hold() && !term.Select({Server{.labels = LabelsOf(object)}}).empty();
}

void ReadPodAffinity(const Field& object, Pod& pod, Warnings& warnings) {
  Framework& task = pod.task;
  const Field affinity = object["spec"]["affinity"];
  for (const Field& rule : affinity["podAntiAffinity"][kRequired].Items()) {
    const bool spreads = HasSelfAntiAffinity(rule, object, pod.name_space);
    if (spreads) task.max_per_server = 1;
    warnings.Add(spreads ? "anti-affinity is max_per_server: 1, which binds no other framework"
                         : "anti-affinity to other pods, or across zones, is left out",
                 task.name);
  }
  if (affinity["podAffinity"][kRequired].HasContent()) {
    warnings.Add("affinity to other pods is left out", task.name);
  }
  for (const char* kind : {"nodeAffinity", "podAffinity", "podAntiAffinity"}) {
    if (affinity[kind][kPreferred].HasContent()) {
      warnings.Add("preferred affinities are left out", task.name);
    }
  }
}

bool UsesHostPort(const Field& spec) {
  const char* port_key = spec["hostNetwork"].Flag() ? "containerPort" : "hostPort";
  for (const std::string_view list : {"containers", "initContainers"}) {
    for (const Field& container : spec[list].Items()) {
      const bool lasts = list == "containers" || container["restartPolicy"].Text() == "Always";
      for (const Field& port : container["ports"].Items()) {
        if (lasts && port[port_key].Integer() > 0) return true;
      }
    }
  }
  return false;
}

}  // namespace

void ReadPlacement(const Field& object, Pod& pod, Warnings& warnings) {
  const Field spec = object["spec"];
  Framework& task = pod.task;
  ReadNodeAffinity(spec, pod, warnings);
  ReadTolerations(spec, task, warnings);
  ReadPodAffinity(object, pod, warnings);
  if (UsesHostPort(spec)) {
    task.max_per_server = 1;
    warnings.Add("a host port is max_per_server: 1, which binds no other framework", task.name);
  }
  if (pod.owner_kind != "DaemonSet" && pod.owner_kind != "Node") return;

  // A DaemonSet gives each pod an affinity to one node, in the place of its own.
  task.max_per_server = 1;
  pod.is_tied = true;
  pod.home = task.servers.size() == 1 ? task.servers[0] : pod.node;
  if (pod.home.empty()) return;
  task.servers.clear();
  pod.alternatives.reset();
  // The kubelet runs a static pod whatever the node's taints.
  if (pod.owner_kind == "Node") task.tolerations = {"*"};
}

}  // namespace fairfill::importer
