#include "client/import/kubernetes/pod.h"

#include <algorithm>

#include "client/import/kubernetes/placement.h"
#include "client/import/kubernetes/requests.h"
#include "scheduler_core/model/limits.h"

namespace fairfill::importer {
namespace {

struct Owner {
  std::string kind;
  std::string name;
};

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

Owner DirectOwner(const Field& metadata) {
  std::optional<Owner> owner;
  for (const Field& reference : metadata["ownerReferences"].Items()) {
    if (owner && !reference["controller"].Flag()) continue;
    owner = Owner{reference["kind"].RequiredText(), reference["name"].RequiredText()};
  }
  if (owner) return *owner;
  std::string prefix = metadata["generateName"].Text();
  DropSuffix(prefix, "-");
  return {"Pod", prefix.empty() ? metadata["name"].RequiredText() : prefix};
}

// Looks through the owners that come and go, so that a name outlasts a rollout.
Owner OwnerOf(const Field& pod) {
  const Field metadata = pod["metadata"];
  Owner owner = DirectOwner(metadata);
  if (owner.kind == "Node" || metadata["annotations"]["kubernetes.io/config.mirror"]) {
    owner = {"Node", metadata["name"].RequiredText()};
    DropSuffix(owner.name, "-" + pod["spec"]["nodeName"].Text());
  } else if (owner.kind == "ReplicaSet") {
    for (const char* label : {"pod-template-hash", "rollouts-pod-template-hash"}) {
      DropSuffix(owner.name, "-" + metadata["labels"][label].Text());
    }
  } else if (owner.kind == "Job") {
    DropSuffix(owner.name, ScheduleSuffix(owner.name));
  }
  return owner;
}

void WarnOfTheRest(const Field& spec, const std::string& owner, Warnings& warnings) {
  const auto warn_if = [&](bool found, const char* loss) {
    if (found) warnings.Add(loss, owner);
  };
  warn_if(spec["priority"].Integer() != 0 || spec["priorityClassName"].HasContent(),
          "priorities are left out, and every weight is 1");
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

Pod ReadPod(const Field& object, Warnings& warnings) {
  const Owner owner = OwnerOf(object);
  Pod pod = {.task = {.name = NamespaceOf(object) + "/" + owner.name}, .owner_kind = owner.kind};
  pod.task.demand = PodRequests(object, pod.task.name, warnings);
  pod.task.grace_period =
      std::clamp(absl::Seconds(object["spec"]["terminationGracePeriodSeconds"].Integer()),
                 absl::ZeroDuration(), limits::kDuration);
  ReadPlacement(object, pod, warnings);
  WarnOfTheRest(object["spec"], pod.task.name, warnings);
  return pod;
}

}  // namespace fairfill::importer
