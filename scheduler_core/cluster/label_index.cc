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
  const auto visit_if_exception = [&](const std::string& value, const ServerGroup& group) {
    if (requirement.Accepts(value) == requirement.must_be_present) visit(group);
  };
  const bool only_denies = !requirement.must_be_present && !requirement.must_be_absent;
  if (!requirement.allowed && !only_denies) {
    for (const auto& [value, group] : values->second) visit_if_exception(value, group);
    return;
  }
  for (const std::string& value : only_denies ? requirement.denied : *requirement.allowed) {
    const auto group = values->second.find(value);
    if (group != values->second.end()) visit_if_exception(value, group->second);
  }
}

void LabelIndex::FindMatching(const Selector& selector, ServerSet& admitted) const {
  const std::vector<Selector::Requirement>& requirements = selector.requirements();
  bool needs_label = false;
  for (const Selector::Requirement& requirement : requirements) {
    if (!requirement.must_be_present) continue;
    ServerSet so_far;
    if (needs_label) std::swap(so_far, admitted);
    ForEachException(requirement, [&](const ServerGroup& group) { group.AddTo(admitted); });
    if (needs_label) admitted.Keep(so_far, true);
    needs_label = true;
  }
  if (!needs_label) admitted = all_;
  for (const Selector::Requirement& requirement : requirements) {
    if (!requirement.must_be_present)
      ForEachException(requirement, [&](const ServerGroup& group) { group.RemoveFrom(admitted); });
  }
  for (const Selector::Choice& choice : selector.choices()) {
    ServerSet any;
    for (const Selector& alternative : choice) {
      ServerSet matching;
      FindMatching(alternative, matching);
      any.Add(matching);
    }
    admitted.Keep(any, true);
  }
}

void LabelIndex::FindAdmitted(const PlacementRule& rule, ServerSet& admitted) const {
  FindMatching(rule.selector(), admitted);
  for (const auto& [taint, group] : by_taint_) {
    if (!rule.Tolerates(taint)) group.RemoveFrom(admitted);
  }
}

}  // namespace fairfill
