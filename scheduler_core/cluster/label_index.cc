#include "scheduler_core/cluster/label_index.h"

#include <utility>

namespace fairfill {

void LabelIndex::Add(const Server& server, ServerSlot slot) {
  all_.Put(slot, true);
  for (const auto& [key, value] : server.labels) by_label_[key][value].Put(slot, true);
  for (const std::string& taint : server.taints) by_taint_[taint].Put(slot, true);
}

void LabelIndex::Leave(Groups& groups, const std::string& text, ServerSlot slot) {
  const auto group = groups.find(text);
  if (group == groups.end()) return;
  group->second.Put(slot, false);
  if (group->second.empty()) groups.erase(group);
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

// The groups for which the requirement comes out otherwise than for a server without its key.
void LabelIndex::ForEachException(const Selector::Requirement& requirement,
                                  absl::FunctionRef<void(const ServerGroup&)> visit) const {
  const auto values = by_label_.find(requirement.key);
  if (values == by_label_.end()) return;
  if (requirement.op == Selector::Operator::kIn || requirement.op == Selector::Operator::kNotIn) {
    for (const std::string& value : requirement.values) {
      const auto group = values->second.find(value);
      if (group != values->second.end()) visit(group->second);
    }
    return;
  }
  for (const auto& [value, group] : values->second) {
    if (requirement.Holds(&value) != requirement.Holds(nullptr)) visit(group);
  }
}

void LabelIndex::FindAdmitted(const PlacementRule& rule, ServerSet& admitted) const {
  const std::vector<Selector::Requirement>& requirements = rule.selector().requirements();
  bool needs_label = false;
  for (const Selector::Requirement& requirement : requirements) {
    if (requirement.Holds(nullptr)) continue;
    ServerSet so_far;
    if (needs_label) std::swap(so_far, admitted);
    ForEachException(requirement, [&](const ServerGroup& group) { group.AddTo(admitted); });
    if (needs_label) admitted.Keep(so_far, true);
    needs_label = true;
  }
  if (!needs_label) admitted = all_;
  for (const Selector::Requirement& requirement : requirements) {
    if (requirement.Holds(nullptr))
      ForEachException(requirement, [&](const ServerGroup& group) { group.RemoveFrom(admitted); });
  }
  for (const auto& [taint, group] : by_taint_) {
    if (!rule.Tolerates(taint)) group.RemoveFrom(admitted);
  }
}

}  // namespace fairfill
