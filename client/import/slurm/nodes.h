#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "client/import/model/inventory.h"
#include "client/import/model/warnings.h"
#include "fairfill/model.h"

namespace fairfill::importer {

// Slurm's nodes. A node is described once for each of its partitions, and by several files, each of
// which knows a part; so descriptions are merged, and become servers at the end.
class SlurmNodes {
 public:
  explicit SlurmNodes(Warnings& warnings) : warnings_(warnings) {}

  // Says `description`, which has no name, of each host in the list. Returns their number.
  absl::StatusOr<std::size_t> Describe(std::string_view host_list, const Server& description,
                                       const std::string& origin);

  // Nodes in the state FUTURE do not exist yet.
  absl::Status MarkFuture(std::string_view host_list);

  // A partition of slurm.conf, whose list may hold ALL and the names of node sets. These, and the
  // nodes that are down, may come before their nodes, even in another file.
  void AddPartition(const std::string& name, std::string host_list, const std::string& origin);
  void AddNodeSet(const std::string& name, std::string host_list, std::string feature);
  void AddDownNodes(std::string host_list, const std::string& origin);

  absl::Status AddTo(Inventory& inventory) &&;

 private:
  struct SlurmNode {
    Server server;
    std::string origin;
    bool future = false;
  };
  struct NodeSet {
    std::string host_list;
    std::string feature;
  };
  struct Amendment {
    std::string host_list;
    Server description;
    std::string origin;
  };

  absl::StatusOr<std::vector<std::string>> Expand(std::string_view host_list);
  absl::StatusOr<std::vector<std::string>> Resolve(const std::string& item);
  absl::Status Amend(const Amendment& amendment);
  absl::Status Merge(const Server& description, Server& server);
  absl::Status CountAgainstLimit(std::size_t values, std::size_t bytes);

  Warnings& warnings_;
  std::vector<SlurmNode> nodes_;
  std::map<std::string, std::size_t> place_by_name_;
  std::map<std::string, NodeSet> node_sets_;
  std::vector<Amendment> amendments_;
  document::ExpandedSize expanded_;
};

}  // namespace fairfill::importer
