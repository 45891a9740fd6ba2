#pragma once

#include <string>
#include <vector>

#include "absl/container/btree_set.h"
#include "absl/container/flat_hash_map.h"
#include "absl/hash/hash.h"
#include "fairfill/model.h"
#include "scheduler_core/cluster/amounts.h"

namespace fairfill {

// Servers by label, so that a new selector need not be tried on them all. It goes by hashes, and so
// may name a server too many, but never one too few.
class LabelIndex {
 public:
  void Add(const Labels& labels, ServerSlot slot) {
    for (const auto& [key, value] : labels) servers_[absl::HashOf(key, value)].insert(slot);
  }

  void Remove(const Labels& labels, ServerSlot slot) {
    for (const auto& [key, value] : labels) {
      const auto found = servers_.find(absl::HashOf(key, value));
      if (found != servers_.end() && found->second.erase(slot) != 0 && found->second.empty())
        servers_.erase(found);
    }
  }

  std::vector<const absl::btree_set<ServerSlot>*> Having(
      const std::string& key, const std::vector<std::string>& values) const {
    std::vector<const absl::btree_set<ServerSlot>*> groups;
    for (const std::string& value : values) {
      const auto found = servers_.find(absl::HashOf(key, value));
      if (found != servers_.end()) groups.push_back(&found->second);
    }
    return groups;
  }

 private:
  absl::flat_hash_map<std::size_t, absl::btree_set<ServerSlot>> servers_;
};

}  // namespace fairfill
