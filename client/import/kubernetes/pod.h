#pragma once

#include <optional>
#include <string>
#include <vector>

#include "client/import/kubernetes/term.h"
#include "client/import/model/field.h"
#include "client/import/model/warnings.h"
#include "fairfill/model.h"

namespace fairfill::importer {

struct Pod {
  Framework task = {};  // Named "NAMESPACE/OWNER".
  std::string owner_kind = {};
  std::string home = {};  // The node to which a DaemonSet's pod, or a static one, is tied.

  // Node affinity that `task` could not be given. One of the terms must hold.
  std::optional<std::vector<Term>> alternatives = {};
};

std::string NamespaceOf(const Field& object);
Labels LabelsOf(const Field& object);

Pod ReadPod(const Field& object, Warnings& warnings);

}  // namespace fairfill::importer
