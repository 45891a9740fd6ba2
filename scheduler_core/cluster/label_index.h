#pragma once

#include <string>

#include "absl/container/flat_hash_map.h"
#include "absl/functional/function_ref.h"
#include "scheduler_core/cluster/server_group.h"
#include "scheduler_core/model/placement_rule.h"

namespace fairfill {

// Servers by label and by taint, so that a new rule is tried on each value, not on each server.
class LabelIndex {
 public:
  void Add(const Server& server, ServerSlot slot);
  void Remove(const Server& server, ServerSlot slot);

  bool HasLabel(const std::string& key) const { return by_label_.contains(key); }

  // Fills an empty set, by the selector and tolerations. A list of server names is not looked at.
  void FindAdmitted(const PlacementRule& rule, ServerSet& admitted) const;

 private:
  using Groups = absl::flat_hash_map<std::string, ServerGroup>;

  static void Leave(Groups& groups, const std::string& text, ServerSlot slot);
  void FindMatching(const Selector& selector, ServerSet& admitted) const;
  void ForEachException(const Selector::Requirement& requirement,
                        absl::FunctionRef<void(const ServerGroup&)> visit) const;

  ServerSet all_;
  absl::flat_hash_map<std::string, Groups> by_label_;  // By key, and then value.
  Groups by_taint_;
};

}  // namespace fairfill
