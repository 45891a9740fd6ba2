#pragma once

#include <set>
#include <string>
#include <string_view>
#include <utility>

#include "absl/status/status.h"
#include "client/import/kubernetes/pod_groups.h"
#include "client/import/model/field.h"
#include "client/import/model/inventory.h"
#include "client/import/model/options.h"
#include "client/import/model/warnings.h"

namespace fairfill::importer {

// Reads nodes, pods and workloads, alone or in lists. An object that Kubernetes would take and a
// cluster file cannot hold is left out with a warning. One that is malformed is an error.
class KubernetesReader {
 public:
  KubernetesReader(const Options& options, Inventory& inventory, Warnings& warnings)
      : options_(options),
        inventory_(inventory),
        warnings_(warnings),
        pods_(options, inventory, warnings) {}

  absl::Status Read(document::Node root, std::string_view file_name) {
    return Read(root, file_name, {});
  }

  // Adds the pods' frameworks. All servers must be known by now.
  absl::Status Finish() && { return std::move(pods_).Finish(); }

 private:
  // What the items of such as a NodeList are, which need not say so themselves.
  struct ItemKind {
    std::string kind = {};
    bool is_guess = false;
  };

  absl::Status Read(document::Node root, std::string_view file_name, const ItemKind& item_kind);
  absl::Status ReadList(document::Node root, std::string_view file_name);
  void ReadObject(const Field& object, const std::string& kind, ParseState& state);
  void AddPod(const Field& object, const std::string& name);

  const Options& options_;
  Inventory& inventory_;
  Warnings& warnings_;
  PodGroups pods_;
  std::set<std::string> pod_names_;
  std::string last_list_kind_;  // The later chunks of a long list do not say it.
};

}  // namespace fairfill::importer
