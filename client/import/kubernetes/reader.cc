#include "client/import/kubernetes/reader.h"

#include <algorithm>
#include <utility>

#include "base/errors.h"
#include "client/import/kubernetes/pod.h"
#include "client/import/kubernetes/requests.h"
#include "cluster_file/taints.h"
#include "scheduler_core/model/placement_rule.h"
#include "scheduler_core/model/taint.h"

namespace fairfill::importer {
namespace {

constexpr std::size_t kMostPods = 1'000'000;

std::string KindOf(const Field& object, const std::string& list_kind) {
  std::string kind = object["kind"] ? object["kind"].Text() : list_kind;
  if (kind.empty() && object["spec"]["containers"]) return "Pod";
  if (kind.empty() && (object["status"]["allocatable"] || object["status"]["capacity"])) {
    return "Node";
  }
  if (kind.empty()) object["kind"].Fail("is required");
  // Other API groups have a Node too.
  const std::string version = object["apiVersion"].Text();
  return version.find('/') == std::string::npos ? kind : kind + " (" + version + ")";
}

// Whether the selector and tolerations alone admit just these servers.
bool AdmitsExactly(const Framework& framework, const std::set<std::string>& names,
                   const std::vector<Server>& servers) {
  const PlacementRule rule(framework);
  std::size_t admitted = 0;
  for (const Server& server : servers) {
    if (!rule.Admits(server)) continue;
    if (!names.contains(server.name)) return false;
    ++admitted;
  }
  return admitted == names.size();
}

}  // namespace

absl::Status KubernetesReader::Read(document::Node root, std::string_view file_name,
                                    const std::string& list_kind) {
  ParseState state = {file_name};
  const Field object(root, state);
  const bool bare_list = root.kind() == document::Kind::kList;
  std::string kind = bare_list ? "List" : object["kind"].Text();
  if (kind.ends_with("List") || (kind.empty() && root.Find("items"))) {
    if (!bare_list && object["items"].Items().empty()) {
      warnings_.Add("lists have no items", object.Origin());
    }
    kind.resize(kind.empty() ? 0 : kind.size() - 4);
    const std::optional<document::Node> items = bare_list ? root : root.Find("items");
    for (std::size_t i = 0; !object.failed() && items && i < items->size(); ++i) {
      FAIRFILL_RETURN_IF_ERROR(Read(items->item(i), file_name, kind));
    }
    return state.status;
  }
  kind = KindOf(object, list_kind);
  const Field name = object["metadata"]["name"];
  if (kind == "Node") {
    state.subject = "node " + name.RequiredText();
    AddNode(object);
  } else if (kind == "Pod") {
    const std::string full_name = name ? NamespaceOf(object) + "/" + name.Text() : "";
    state.subject = name ? "pod " + full_name : "pod";
    AddPod(object, full_name);
  } else if (kind == "Status") {
    object["message"].Fail("this is an error from Kubernetes, not a list");
  } else {
    warnings_.Add("only nodes and pods are read, so these kinds are left out", kind);
  }
  return state.status;
}

void KubernetesReader::AddNode(const Field& object) {
  const bool cordoned = object["spec"]["unschedulable"].Flag();
  // The state is always given, so that the next import undoes a cordon that has ended.
  Server server = {.name = object["metadata"]["name"].Text(),
                   .labels = LabelsOf(object),
                   .state = cordoned ? ServerState::kCordoned : ServerState::kActive};
  const Field status = object["status"];
  const Field resources = status["allocatable"] ? status["allocatable"] : status["capacity"];
  for (const auto& [name, amount] : resources.Entries()) {
    server.capacity[name] = amount.Take(ParseCapacity(name, amount.RequiredText()));
  }
  if (server.capacity.empty()) warnings_.Add("nodes report no resources", server.name);
  for (const Field& field : object["spec"]["taints"].Items()) {
    std::string taint = field.Read(ReadTaint);
    field.Check(ValidateTaint(taint));
    // It says what the state says, and would outlast `fairfill uncordon`.
    if (cordoned && taint == "node.kubernetes.io/unschedulable:NoSchedule") continue;
    server.taints.push_back(std::move(taint));
  }
  if (!object.failed()) object.Check(inventory_.Add(std::move(server), object.Origin()));
}

void KubernetesReader::AddPod(const Field& object, const std::string& name) {
  if (!name.empty() && !pod_names_.insert(name).second) {
    return warnings_.Add("pods that are given twice count once", name);
  }
  if (pod_names_.size() > kMostPods) return object.Check(OverLimit("", kMostPods, "pods"));
  const std::string phase = object["status"]["phase"].Text();
  if (phase == "Succeeded" || phase == "Failed") {
    return warnings_.Add("pods that have finished are left out", name);
  }
  Pod pod = ReadPod(object, warnings_);
  if (object.failed()) return;
  std::string distinction = pod.owner_kind + (pod.home.empty() ? "" : " at home");
  if (pod.alternatives) {
    distinction += " on one of";
    for (const Term& term : *pod.alternatives) distinction += "\n" + term.Text();
  }
  const std::size_t place =
      object.Take(groups_.Count(std::move(pod.task), distinction, object.Origin()));
  if (object.failed()) return;
  if (place == affinities_.size())
    affinities_.push_back({.alternatives = std::move(pod.alternatives)});
  if (!pod.home.empty()) affinities_[place].nodes.insert(std::move(pod.home));
}

// False if the framework may run nowhere.
bool KubernetesReader::ResolveAffinity(const PendingAffinity& affinity, Framework& framework) {
  const std::vector<Server>& servers = inventory_.servers();
  if (!affinity.nodes.empty() && !AdmitsExactly(framework, affinity.nodes, servers)) {
    framework.servers.assign(affinity.nodes.begin(), affinity.nodes.end());
  }
  if (!affinity.alternatives) return true;
  if (servers.empty() && !affinity.alternatives->empty()) {
    warnings_.Add("node affinity that no selector can say is left out; import the nodes too",
                  framework.name);
    return true;
  }
  std::set<std::string> names;
  for (const Term& term : *affinity.alternatives) {
    for (std::string& name : term.Select(servers)) names.insert(std::move(name));
  }
  framework.servers.assign(names.begin(), names.end());
  warnings_.Add(names.empty() ? "pods whose node affinity holds for no node are left out"
                              : "node affinity that no selector can say is a list of today's nodes",
                framework.name);
  return !names.empty();
}

absl::Status KubernetesReader::Finish() && {
  if (affinities_.empty()) return absl::OkStatus();
  const std::vector<Server>& servers = inventory_.servers();
  const auto has_slots = [](const Server& server) { return server.capacity.contains(kPodSlots); };
  // Servers from elsewhere set no limit on pods.
  const bool slots_count =
      servers.empty() || std::any_of(servers.begin(), servers.end(), has_slots);
  for (const Server& server : servers) {
    if (slots_count && !has_slots(server)) {
      warnings_.Add("servers without the resource `pods` take no pod", server.name);
    }
  }
  return std::move(groups_).AddTo(inventory_, [&](std::size_t place, Framework& framework) {
    if (!slots_count) framework.demand.erase(kPodSlots);
    if (!framework.demand.empty()) return ResolveAffinity(affinities_[place], framework);
    warnings_.Add("pods that request nothing are left out, as no server counts pods",
                  framework.name);
    return false;
  });
}

}  // namespace fairfill::importer
