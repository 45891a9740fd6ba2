#include "scheduler_core/optimum/queue_tree.h"

#include <map>
#include <string_view>

#include "absl/strings/str_cat.h"
#include "base/errors.h"

namespace fairfill::optimum {

absl::StatusOr<QueueTree> QueueTree::Make(const ClusterSpec& spec) {
  QueueTree tree;
  std::vector<Node>& nodes = tree.nodes_;
  std::map<std::string_view, std::size_t> node_at = {{"", kRoot}};
  for (const Queue& queue : spec.queues) {
    const std::string_view path = queue.name;
    std::size_t node = kRoot;
    for (std::size_t end = 0; end != std::string_view::npos;) {
      end = path.find('/', end + 1);
      const auto [entry, is_new] = node_at.try_emplace(path.substr(0, end), nodes.size());
      if (is_new) nodes.push_back({.parent = node});
      node = entry->second;
    }
    nodes[node].weight = static_cast<double>(queue.weight) / kMilliPerUnit;
    nodes[node].queue = &queue;
  }
  std::map<std::size_t, std::size_t> own_leaf;
  for (std::size_t f = 0; f < spec.frameworks.size(); ++f) {
    const std::string& path = spec.frameworks[f].queue;
    const auto found = node_at.find(path);
    if (found == node_at.end()) return NoSuchQueue(absl::StrCat("frameworks[", f, "].queue"), path);
    const auto [entry, is_new] = own_leaf.try_emplace(found->second, nodes.size());
    if (is_new) nodes.push_back({.parent = found->second});
    tree.leaf_of_.push_back(entry->second);
    tree.flat_ = tree.flat_ && path.empty();
  }
  return tree;
}

bool QueueTree::Forbids(std::size_t node, const Resources& demand) const {
  for (; node != kRoot; node = nodes_[node].parent) {
    if (nodes_[node].queue == nullptr) continue;
    if (nodes_[node].queue->max_tasks == 0) return true;
    for (const auto& [name, limit] : nodes_[node].queue->limit) {
      const auto found = demand.find(name);
      if (limit == 0 && found != demand.end() && found->second > 0) return true;
    }
  }
  return false;
}

}  // namespace fairfill::optimum
