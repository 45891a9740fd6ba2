#include "client/import/kubernetes/node.h"

#include <algorithm>
#include <utility>

#include "client/import/kubernetes/pod.h"
#include "client/import/kubernetes/requests.h"
#include "cluster_file/taints.h"
#include "scheduler_core/model/limits.h"
#include "scheduler_core/model/taint.h"
#include "scheduler_core/model/validate.h"

namespace fairfill::importer {
namespace {

Resources ReadNodeCapacity(const Field& object, Inventory& inventory, Warnings& warnings) {
  const Field status = object["status"];
  auto entries = (status["allocatable"] ? status["allocatable"] : status["capacity"]).Entries();
  const std::string node = object["metadata"]["name"].Text();
  if (entries.empty()) warnings.Add("nodes report no resources", node);
  // Kubernetes' own resources come before those of device plug-ins.
  std::stable_partition(entries.begin(), entries.end(), [](const auto& entry) {
    return entry.first.find('/') == std::string::npos;
  });
  Resources capacity;
  for (const auto& [name, field] : entries) {
    const std::string text = field.RequiredText();
    const bool too_large = IsTooLargeQuantity(text);
    if (too_large) warnings.Add("capacities above 2Pi count as 2Pi", node);
    const Milli amount = too_large ? limits::kQuantity : field.Take(ParseCapacity(name, text));
    if (amount == 0) continue;
    if (inventory.ClaimResource(name)) {
      capacity[name] = amount;
    } else {
      warnings.Add("resources past the 64 that a cluster may have are left out", name);
    }
  }
  return capacity;
}

}  // namespace

Server ReadNode(const Field& object, Inventory& inventory, Warnings& warnings) {
  const bool cordoned = object["spec"]["unschedulable"].Flag();
  // The state is always given, so that the next import undoes a cordon that has ended.
  Server server = {.name = object["metadata"]["name"].Text(),
                   .capacity = ReadNodeCapacity(object, inventory, warnings),
                   .labels = LabelsOf(object),
                   .state = cordoned ? ServerState::kCordoned : ServerState::kActive};
  for (const Field& field : object["spec"]["taints"].Items()) {
    std::string taint = field.Read(ReadTaint);
    field.Check(ValidateTaint(taint));
    // It says what the state says, and would outlast `fairfill uncordon`.
    if (cordoned && taint == "node.kubernetes.io/unschedulable:NoSchedule") continue;
    server.taints.push_back(std::move(taint));
  }
  object.Require(Validate(server));
  return server;
}

}  // namespace fairfill::importer
