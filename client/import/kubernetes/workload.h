#pragma once

#include <cstdint>
#include <string>

#include "client/import/kubernetes/pod.h"
#include "client/import/model/field.h"
#include "client/import/model/warnings.h"

namespace fairfill::importer {

// An object that asks for pods: a Deployment, a Job and the like.
struct Workload {
  std::string kind = {};
  std::int64_t replicas = 0;  // How many pods it wants at once. For a DaemonSet, on each node.
  Pod pod = {};               // Its template. Has only its names if it wants none.
  std::string origin = {};

  // ReplicaSets and Jobs stand between pods and the objects that people write.
  bool may_have_owner() const { return kind == "ReplicaSet" || kind == "Job"; }
};

bool IsWorkloadKind(const std::string& kind);

Workload ReadWorkload(const Field& object, const std::string& kind, Warnings& warnings);

}  // namespace fairfill::importer
