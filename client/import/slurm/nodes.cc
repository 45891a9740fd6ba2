#include "client/import/slurm/nodes.h"

#include <algorithm>
#include <utility>

#include "absl/strings/match.h"
#include "base/errors.h"
#include "base/text.h"
#include "client/import/model/host_list.h"
#include "client/import/slurm/values.h"
#include "cluster_file/read.h"
#include "scheduler_core/model/limits.h"

namespace fairfill::importer {

absl::StatusOr<std::size_t> SlurmNodes::Describe(std::string_view host_list,
                                                 const Server& description,
                                                 const std::string& origin) {
  if (host_list.find('=') != std::string_view::npos) {
    return InvalidField("", host_list, "expected the names of nodes, but found a setting");
  }
  FAIRFILL_ASSIGN_OR_RETURN(const std::vector<std::string> names, Expand(host_list));
  for (const std::string& name : names) {
    const auto [place, fresh] = place_by_name_.try_emplace(name, nodes_.size());
    if (fresh) {
      if (nodes_.size() == limits::kServers) return OverLimit("", limits::kServers, "servers");
      nodes_.push_back({{.name = name}, origin});
    }
    FAIRFILL_RETURN_IF_ERROR(Merge(description, nodes_[place->second].server));
  }
  return names.size();
}

absl::Status SlurmNodes::MarkFuture(std::string_view host_list) {
  FAIRFILL_ASSIGN_OR_RETURN(const std::vector<std::string> names, Expand(host_list));
  for (const std::string& name : names) nodes_[place_by_name_.at(name)].future = true;
  return absl::OkStatus();
}

void SlurmNodes::AddPartition(const std::string& name, std::string host_list,
                              const std::string& origin) {
  amendments_.push_back({std::move(host_list), {.labels = {PartitionLabel(name)}}, origin});
}

void SlurmNodes::AddNodeSet(const std::string& name, std::string host_list, std::string feature) {
  node_sets_[name] = {std::move(host_list), std::move(feature)};
}

void SlurmNodes::AddDownNodes(std::string host_list, const std::string& origin) {
  amendments_.push_back({std::move(host_list), {.state = ServerState::kCordoned}, origin});
}

absl::Status SlurmNodes::AddTo(Inventory& inventory) && {
  for (const Amendment& amendment : amendments_) {
    FAIRFILL_RETURN_IF_ERROR(AtOrigin(amendment.origin, Amend(amendment)));
  }
  for (auto& [server, origin, future] : nodes_) {
    if (future) {
      warnings_.Add("nodes in the state FUTURE are left out", server.name);
      continue;
    }
    const std::string subject = origin + ": node " + Printable(server.name);
    if (!server.capacity.contains("cpu")) {
      return AtOrigin(subject, InvalidField("", "",
                                            "no input gives its CPUs; use `scontrol show node` or "
                                            "`sinfo -N -l`, or import slurm.conf too"));
    }
    if (!server.capacity.contains("memory")) {
      warnings_.Add("no input gives the memory of these nodes", server.name);
    }
    FAIRFILL_RETURN_IF_ERROR(AtOrigin(subject, inventory.Add(std::move(server), origin)));
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<std::string>> SlurmNodes::Expand(std::string_view host_list) {
  FAIRFILL_ASSIGN_OR_RETURN(std::vector<std::string> names, ExpandHostList(host_list));
  std::size_t bytes = host_list.size();
  for (const std::string& name : names) bytes += name.size();
  FAIRFILL_RETURN_IF_ERROR(CountAgainstLimit(names.size(), bytes));
  return names;
}

// The hosts that one item of a partition's list stands for.
absl::StatusOr<std::vector<std::string>> SlurmNodes::Resolve(const std::string& item) {
  const bool all = absl::EqualsIgnoreCase(item, "ALL");
  const auto set = node_sets_.find(item);
  if (!all && set == node_sets_.end()) return Expand(item);
  std::vector<std::string> names;
  std::string feature;
  if (!all) {
    FAIRFILL_ASSIGN_OR_RETURN(names, Expand(set->second.host_list));
    if (set->second.feature.empty()) return names;
    feature = FeatureLabel(set->second.feature).first;
  }
  FAIRFILL_RETURN_IF_ERROR(CountAgainstLimit(nodes_.size(), feature.size()));
  for (const SlurmNode& node : nodes_) {
    if (all || node.server.labels.contains(feature)) names.push_back(node.server.name);
  }
  return names;
}

absl::Status SlurmNodes::Amend(const Amendment& amendment) {
  for (const std::string_view item : SplitOutsideBrackets(amendment.host_list, ", ")) {
    FAIRFILL_ASSIGN_OR_RETURN(const std::vector<std::string> names, Resolve(std::string(item)));
    bool all_known = true;
    for (const std::string& name : names) {
      const auto place = place_by_name_.find(name);
      all_known = all_known && place != place_by_name_.end();
      if (place == place_by_name_.end()) continue;
      FAIRFILL_RETURN_IF_ERROR(Merge(amendment.description, nodes_[place->second].server));
    }
    if (!all_known) warnings_.Add("nodes that no NodeName line describes are left out", item);
  }
  return absl::OkStatus();
}

absl::Status SlurmNodes::Merge(const Server& description, Server& server) {
  const document::ExpandedSize size = ExpandedSizeOf(description);
  FAIRFILL_RETURN_IF_ERROR(CountAgainstLimit(size.values, size.bytes));
  for (const auto& [resource, amount] : description.capacity) {
    const auto [kept, fresh] = server.capacity.emplace(resource, amount);
    const auto& devices = description.devices;
    if (fresh && std::find(devices.begin(), devices.end(), resource) != devices.end()) {
      server.devices.push_back(resource);
    }
    if (kept->second == amount) continue;
    warnings_.Add("nodes are described twice, and the first amount counts",
                  server.name + " (" + resource + " " + FormatQuantity(resource, kept->second) +
                      " or " + FormatQuantity(resource, amount) + ")");
  }
  server.labels.insert(description.labels.begin(), description.labels.end());
  server.state = std::max(server.state, description.state);  // A cordon wins.
  return absl::OkStatus();
}

// One short line can describe all nodes, so the work is bounded by what the lines stand for.
absl::Status SlurmNodes::CountAgainstLimit(std::size_t values, std::size_t bytes) {
  expanded_.values += values;
  expanded_.bytes += bytes;
  return document::CheckExpandedSize(expanded_);
}

}  // namespace fairfill::importer
