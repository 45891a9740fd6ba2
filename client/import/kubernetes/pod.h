#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "client/import/kubernetes/term.h"
#include "client/import/model/field.h"
#include "client/import/model/warnings.h"
#include "fairfill/model.h"

namespace fairfill::importer {

struct Owner {
  std::string kind;
  std::string name;
};

struct Pod {
  Framework task = {};  // Named "NAMESPACE/OWNER".
  std::string name_space = {};
  std::string owner_kind = {};

  // Each is "KIND NAMESPACE/NAME", or empty.
  std::string controller = {};  // Such as its ReplicaSet.
  std::string parent = {};      // Such as the Deployment of that.

  std::string node = {};  // Where it runs, if it does.
  bool is_tied =
      false;  // Whether it must run on a given node, as a DaemonSet's pod or a static one.
  std::string home = {};  // That node.

  std::int32_t priority = 0;
  std::string priority_class = {};  // Only if Kubernetes has not yet made a priority of it.

  // Node affinity that `task` could not be given. One of the terms must hold.
  std::optional<std::vector<Term>> alternatives = {};
};

std::string NamespaceOf(const Field& object);
Labels LabelsOf(const Field& object);
std::int32_t ReadPriority(const Field& field);

std::optional<Owner> ControllerOf(const Field& metadata);

// The Deployment of a ReplicaSet or the CronJob of a Job, as far as its name and labels tell.
std::optional<Owner> ParentOf(const Owner& owner, const Field& labels);

// A pod that has only its names. It is named after `parent`, which outlasts a rollout.
Pod PodOf(const std::string& name_space, const Owner& owner, const std::optional<Owner>& parent);

// Gives such a pod the rest, from a pod or a template of one.
void ReadPodSpec(const Field& object, Pod& pod, Warnings& warnings);

Pod ReadPod(const Field& object, Warnings& warnings);

}  // namespace fairfill::importer
