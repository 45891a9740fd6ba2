#include "client/import/kubernetes/pod.h"

#include <algorithm>
#include <limits>

#include "client/import/kubernetes/placement.h"
#include "client/import/kubernetes/requests.h"
#include "scheduler_core/model/limits.h"
#include "scheduler_core/model/validate.h"

namespace fairfill::importer {
namespace {

void DropSuffix(std::string& name, const std::string& suffix) {
  if (name.size() > suffix.size() && name.ends_with(suffix)) {
    name.resize(name.size() - suffix.size());
  }
}

// A CronJob ends its Jobs' names with the minutes since 1970, which pass any date such as 20260131.
std::string ScheduleSuffix(const std::string& job) {
  const std::string digits = job.substr(job.rfind('-') + 1);
  const bool minutes = digits.size() == 8 && digits >= "25000000" && digits < "50000000" &&
                       digits.find_first_not_of("0123456789") == std::string::npos;
  return minutes ? "-" + digits : "";
}

Owner DirectOwner(const Field& pod) {
  const Field metadata = pod["metadata"];
  const std::optional<Owner> controller = ControllerOf(metadata);
  if ((controller && controller->kind == "Node") ||
      metadata["annotations"]["kubernetes.io/config.mirror"]) {
    Owner node = {"Node", metadata["name"].RequiredText()};
    DropSuffix(node.name, "-" + pod["spec"]["nodeName"].Text());
    return node;
  }
  if (controller) return *controller;
  std::string prefix = metadata["generateName"].Text();
  DropSuffix(prefix, "-");
  return {"Pod", prefix.empty() ? metadata["name"].RequiredText() : prefix};
}

void WarnOfTheRest(const Field& spec, const std::string& owner, Warnings& warnings) {
  const auto warn_if = [&](bool found, const char* loss) {
    if (found) warnings.Add(loss, owner);
  };
  warn_if(spec["topologySpreadConstraints"].HasContent(),
          "topology spread constraints are left out");
  warn_if(spec["resourceClaims"].HasContent(), "devices of resourceClaims are left out");
  warn_if(spec["schedulingGates"].HasContent(), "pods behind scheduling gates count as waiting");
  const std::string scheduler = spec["schedulerName"].Text();
  warn_if(!scheduler.empty() && scheduler != "default-scheduler",
          "the rules of other schedulers, such as gangs, are left out");
  for (const Field& volume : spec["volumes"].Items()) {
    warn_if(volume["persistentVolumeClaim"] || volume["ephemeral"],
            "the ties of persistent volumes to nodes or zones are left out");
  }
}

}  // namespace

std::string NamespaceOf(const Field& object) {
  const std::string name = object["metadata"]["namespace"].Text();
  return name.empty() ? "default" : name;
}

Labels LabelsOf(const Field& object) {
  Labels labels;
  for (const auto& [key, value] : object["metadata"]["labels"].Entries()) {
    labels.emplace(key, value.Text());
  }
  return labels;
}

std::int32_t ReadPriority(const Field& field) {
  using Range = std::numeric_limits<std::int32_t>;
  const std::int64_t priority = field.Integer();
  field.Check(ValidateRange("", priority, Range::min(), Range::max()));
  return static_cast<std::int32_t>(priority);
}

std::optional<Owner> ControllerOf(const Field& metadata) {
  std::optional<Owner> owner;
  for (const Field& reference : metadata["ownerReferences"].Items()) {
    if (owner && !reference["controller"].Flag()) continue;
    owner = Owner{reference["kind"].RequiredText(), reference["name"].RequiredText()};
  }
  return owner;
}

std::optional<Owner> ParentOf(const Owner& owner, const Field& labels) {
  Owner parent = {owner.kind == "Job" ? "CronJob" : "Deployment", owner.name};
  if (owner.kind == "ReplicaSet") {
    for (const char* label : {"pod-template-hash", "rollouts-pod-template-hash"}) {
      DropSuffix(parent.name, "-" + labels[label].Text());
    }
  } else if (owner.kind == "Job") {
    DropSuffix(parent.name, ScheduleSuffix(parent.name));
  }
  return parent.name == owner.name ? std::nullopt : std::optional(parent);
}

Pod PodOf(const std::string& name_space, const Owner& owner, const std::optional<Owner>& parent) {
  const auto key = [&](const Owner& each) {
    return each.kind + " " + name_space + "/" + each.name;
  };
  return {.task = {.name = name_space + "/" + parent.value_or(owner).name},
          .name_space = name_space,
          .owner_kind = owner.kind,
          .controller = owner.kind == "Pod" ? "" : key(owner),
          .parent = parent ? key(*parent) : ""};
}

void ReadPodSpec(const Field& object, Pod& pod, Warnings& warnings) {
  const Field spec = object["spec"];
  pod.task.demand = PodRequests(object, pod.task.name, warnings);
  pod.task.grace_period = std::clamp(absl::Seconds(spec["terminationGracePeriodSeconds"].Integer()),
                                     absl::ZeroDuration(), limits::kDuration);
  pod.node = spec["nodeName"].Text();
  pod.priority = ReadPriority(spec["priority"]);
  if (!spec["priority"]) pod.priority_class = spec["priorityClassName"].Text();
  ReadPlacement(object, pod, warnings);
  WarnOfTheRest(spec, pod.task.name, warnings);
}

Pod ReadPod(const Field& object, Warnings& warnings) {
  const Owner owner = DirectOwner(object);
  Pod pod = PodOf(NamespaceOf(object), owner, ParentOf(owner, object["metadata"]["labels"]));
  ReadPodSpec(object, pod, warnings);
  return pod;
}

}  // namespace fairfill::importer
