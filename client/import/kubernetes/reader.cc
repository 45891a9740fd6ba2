#include "client/import/kubernetes/reader.h"

#include "base/errors.h"
#include "client/import/kubernetes/node.h"

namespace fairfill::importer {
namespace {

constexpr std::size_t kMostPods = 1'000'000;

// Other API groups have a Node or a Job too, which get their group after their kind.
std::string WithGroup(const std::string& kind, const Field& object) {
  const std::string version = object["apiVersion"].Text();
  const std::size_t slash = version.find('/');
  if (kind.empty() || slash == std::string::npos) return kind;
  const std::string group = version.substr(0, slash);
  const bool built_in = IsWorkloadKind(kind)
                            ? group == "apps" || group == "batch" || group == "extensions"
                            : kind == "PriorityClass" && group == "scheduling.k8s.io";
  return built_in ? kind : kind + " (" + version + ")";
}

std::string KindByContent(const Field& object) {
  if (object["spec"]["containers"]) return "Pod";
  if (object["status"]["allocatable"] || object["status"]["capacity"]) return "Node";
  return "";
}

}  // namespace

absl::Status KubernetesReader::Read(document::Node root, std::string_view file_name,
                                    const ItemKind& item_kind) {
  ParseState state = {file_name};
  const Field object(root, state);
  if (root.kind() == document::Kind::kList) return ReadList(root, file_name);
  std::string kind = object["kind"].Text();
  if (kind.ends_with("List") || (kind.empty() && root.Find("items"))) {
    return ReadList(root, file_name);
  }
  if (kind.empty() && !item_kind.is_guess) kind = item_kind.kind;
  if (kind.empty()) kind = KindByContent(object);
  if (kind.empty()) kind = item_kind.kind;
  if (kind.empty()) object["kind"].Fail("is required");
  ReadObject(object, WithGroup(kind, object), state);
  if (!state.excluded) return state.status;
  warnings_.Add(kObjectLeftOut, std::string(state.status.message()));
  return absl::OkStatus();
}

absl::Status KubernetesReader::ReadList(document::Node root, std::string_view file_name) {
  ParseState state = {file_name};
  const Field list(root, state);
  ItemKind item_kind;
  std::optional<document::Node> items = root;
  if (root.kind() != document::Kind::kList) {
    const std::string kind = list["kind"].Text();
    if (list["kind"] || list["apiVersion"]) {
      last_list_kind_ = WithGroup(kind.substr(0, kind.size() - 4), list);
    }
    item_kind = {last_list_kind_, kind.empty()};
    items = root.Find("items");
    // A dump has a list of each kind for each namespace, and most are empty.
    const bool matters = kind.empty() || kind == "List" || kind == "NodeList" || kind == "PodList";
    if (list["items"].Items().empty() && matters)
      warnings_.Add("lists have no items", list.Origin());
  }
  for (std::size_t i = 0; !list.failed() && items && i < items->size(); ++i) {
    FAIRFILL_RETURN_IF_ERROR(Read(items->item(i), file_name, item_kind));
  }
  return state.status;
}

void KubernetesReader::ReadObject(const Field& object, const std::string& kind, ParseState& state) {
  const Field name = object["metadata"]["name"];
  if (kind == "Node") {
    state.subject = "node " + name.RequiredText();
    Server server = ReadNode(object, inventory_, warnings_);
    if (!object.failed()) object.Check(inventory_.Add(std::move(server), object.Origin()));
  } else if (kind == "Pod") {
    const std::string full_name = name ? NamespaceOf(object) + "/" + name.Text() : "";
    state.subject = name ? "pod " + full_name : "pod";
    AddPod(object, full_name);
  } else if (IsWorkloadKind(kind)) {
    state.subject = kind + " " + NamespaceOf(object) + "/" + name.Text();
    Workload workload = ReadWorkload(object, kind, warnings_);
    if (!object.failed()) object.Check(pods_.Add(std::move(workload)));
  } else if (kind == "PriorityClass" && options_.as_is) {
    pods_.AddPriorityClass(name.RequiredText(), ReadPriority(object["value"]));
  } else if (kind == "Status") {
    object["message"].Fail("this is an error from Kubernetes, not a list");
  } else {
    warnings_.Add("only nodes, pods and workloads are read, so these kinds are left out", kind);
  }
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
  if (!object.failed()) object.Check(pods_.Add(std::move(pod), object.Origin()));
}

}  // namespace fairfill::importer
