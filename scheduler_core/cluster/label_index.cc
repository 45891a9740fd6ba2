#include "scheduler_core/cluster/label_index.h"

namespace fairfill {

void LabelIndex::Add(const Server& server, ServerSlot slot) {
  all_.Put(slot, true);
  for (const auto& [key, value] : server.labels) by_label_[key][value].insert(slot);
  for (const std::string& taint : server.taints) by_taint_[taint].insert(slot);
}

void LabelIndex::Leave(Groups& groups, const std::string& text, ServerSlot slot) {
  const auto group = groups.find(text);
  if (group != groups.end() && group->second.erase(slot) != 0 && group->second.empty())
    groups.erase(group);
}

void LabelIndex::Remove(const Server& server, ServerSlot slot) {
  all_.Put(slot, false);
  for (const auto& [key, value] : server.labels) {
    const auto values = by_label_.find(key);
    Leave(values->second, value, slot);
    if (values->second.empty()) by_label_.erase(values);
  }
  for (const std::string& taint : server.taints) Leave(by_taint_, taint, slot);
}

// The servers for which the requirement comes out otherwise than for one without its key.
ServerSet LabelIndex::UnlikeTheUnlabelled(const Selector::Requirement& requirement) const {
  ServerSet servers;
  const auto values = by_label_.find(requirement.key);
  if (values == by_label_.end()) return servers;
  const auto add_if_unlike = [&](const Groups::value_type& group) {
    if (requirement.Holds(&group.first) == requirement.Holds(nullptr)) return;
    for (const ServerSlot slot : group.second) servers.Put(slot, true);
  };
  if (requirement.op == Selector::Operator::kIn || requirement.op == Selector::Operator::kNotIn) {
    for (const std::string& value : requirement.values) {
      const auto group = values->second.find(value);
      if (group != values->second.end()) add_if_unlike(*group);
    }
  } else {
    for (const Groups::value_type& group : values->second) add_if_unlike(group);
  }
  return servers;
}

ServerSet LabelIndex::AdmittedBy(const PlacementRule& rule) const {
  ServerSet admitted = all_;
  for (const Selector::Requirement& requirement : rule.selector().requirements())
    admitted.Keep(UnlikeTheUnlabelled(requirement), !requirement.Holds(nullptr));
  for (const auto& [taint, servers] : by_taint_) {
    if (rule.Tolerates(taint)) continue;
    for (const ServerSlot slot : servers) admitted.Put(slot, false);
  }
  return admitted;
}

}  // namespace fairfill
