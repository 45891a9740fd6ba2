#include "scheduler_core/cluster/label_index.h"

#include <optional>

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

ServerSet LabelIndex::AdmittedBy(const PlacementRule& rule) const {
  const std::vector<Selector::Requirement>& requirements = rule.selector().requirements();
  std::optional<ServerSet> labelled;
  for (const Selector::Requirement& requirement : requirements) {
    if (requirement.Holds(nullptr)) continue;
    ServerSet matching;
    ForEachException(requirement, [&](const ServerGroup& group) { group.AddTo(matching); });
    if (labelled) matching.Keep(*labelled, true);
    labelled = std::move(matching);
  }
  ServerSet admitted = labelled ? *std::move(labelled) : ServerSet(all_);
  for (const Selector::Requirement& requirement : requirements) {
    if (requirement.Holds(nullptr))
      ForEachException(requirement, [&](const ServerGroup& group) { group.RemoveFrom(admitted); });
  }
  for (const auto& [taint, group] : by_taint_) {
    if (!rule.Tolerates(taint)) group.RemoveFrom(admitted);
  }
  return admitted;
}

}  // namespace fairfill
