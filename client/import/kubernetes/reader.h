#pragma once

#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "client/import/kubernetes/term.h"
#include "client/import/model/field.h"
#include "client/import/model/groups.h"
#include "client/import/model/inventory.h"
#include "client/import/model/warnings.h"

namespace fairfill::importer {

// Reads nodes and pods, alone or in lists.
class KubernetesReader {
 public:
  KubernetesReader(Inventory& inventory, Warnings& warnings)
      : inventory_(inventory), warnings_(warnings) {}

  // `list_kind` is for the items of such as a NodeList, which need not give their own.
  absl::Status Read(document::Node root, std::string_view file_name,
                    const std::string& list_kind = "");

  // Adds the pods' frameworks. All servers must be known by now.
  absl::Status Finish() &&;

 private:
  // What of a group's placement waits for the servers.
  struct PendingAffinity {
    std::set<std::string> nodes = {};
    std::optional<std::vector<Term>> alternatives = {};
  };

  void AddNode(const Field& object);
  void AddPod(const Field& object, const std::string& name);
  bool ResolveAffinity(const PendingAffinity& affinity, Framework& framework);

  Inventory& inventory_;
  Warnings& warnings_;
  Groups groups_;
  std::vector<PendingAffinity> affinities_;  // In the order of the groups.
  std::set<std::string> pod_names_;
};

}  // namespace fairfill::importer
