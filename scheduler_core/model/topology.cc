#include "scheduler_core/model/topology.h"

#include <algorithm>
#include <array>

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "scheduler_core/model/limits.h"
#include "scheduler_core/model/queue_path.h"
#include "scheduler_core/model/selector.h"
#include "scheduler_core/model/validate.h"

namespace fairfill {
namespace {

using Kind = TopologyRuleKind;

constexpr std::array<std::string_view, 4> kRuleNames = {"together", "spread", "near", "apart"};

absl::Status ValidateSharedName(std::string_view field, const std::string& text,
                                const Framework& framework) {
  const SharedName shared = SharedName::Of(text, framework.queue);
  if (shared.name.empty()) return InvalidField(field, text, "needs a name");
  FAIRFILL_RETURN_IF_ERROR(ValidateName(field, shared.name));
  if (IsAtOrBelow(framework.queue, shared.queue)) return absl::OkStatus();
  return InvalidField(field, text,
                      "the part before the last colon must be the framework's queue, or one above");
}

absl::Status ValidateFieldsOfKind(const TopologyRule& rule) {
  const auto only_for = [&](Kind kind, const char* field, bool is_set) {
    if (!is_set || rule.rule == kind) return absl::OkStatus();
    return InvalidField(field, "",
                        absl::StrCat("is only for the rule ", std::string(NameOf(kind))));
  };
  FAIRFILL_RETURN_IF_ERROR(only_for(Kind::kTogether, "segment_size", rule.segment_size != 0));
  FAIRFILL_RETURN_IF_ERROR(only_for(Kind::kSpread, "max_skew", rule.max_skew != 0));
  FAIRFILL_RETURN_IF_ERROR(only_for(Kind::kSpread, "min_domains", rule.min_domains != 0));
  FAIRFILL_RETURN_IF_ERROR(only_for(Kind::kSpread, "selector", rule.selector.has_value()));
  FAIRFILL_RETURN_IF_ERROR(only_for(Kind::kSpread, "heed_taints", rule.heed_taints));
  if (rule.rule != Kind::kTogether || rule.group.empty()) return absl::OkStatus();
  return InvalidField("group", rule.group,
                      "is not for the rule together; to join a group, use near");
}

absl::Status ValidateRule(const TopologyRule& rule, const Framework& framework) {
  if (static_cast<std::size_t>(rule.rule) >= kRuleNames.size())
    return InvalidField("rule", "", "must be together, spread, near or apart");
  FAIRFILL_RETURN_IF_ERROR(ValidateText("label", rule.label, limits::kLabelBytes));
  FAIRFILL_RETURN_IF_ERROR(ValidateFieldsOfKind(rule));
  if (!rule.group.empty())
    FAIRFILL_RETURN_IF_ERROR(ValidateSharedName("group", rule.group, framework));
  FAIRFILL_RETURN_IF_ERROR(ValidateRange("max_skew", rule.max_skew, 0, limits::kTasks));
  FAIRFILL_RETURN_IF_ERROR(ValidateRange("min_domains", rule.min_domains, 0, limits::kServers));
  FAIRFILL_RETURN_IF_ERROR(ValidateRange("segment_size", rule.segment_size, 0, limits::kMinTasks));
  if (rule.segment_size > 0 &&
      (framework.min_tasks == 0 || framework.min_tasks % rule.segment_size != 0)) {
    return InvalidField("segment_size", absl::StrCat(rule.segment_size),
                        absl::StrCat("must divide min_tasks, which is ", framework.min_tasks));
  }
  return Within("selector", Selector::Parse(rule.selector.value_or("")).status());
}

std::string GroupKey(const std::string& group, const Framework& framework) {
  return group.empty() ? "" : SharedName::Of(group, framework.queue).Key();
}

bool CountsItsOwnTasks(const TopologyRule& rule, const Framework& framework) {
  return rule.group.empty() || std::ranges::any_of(framework.groups, [&](const std::string& group) {
           return GroupKey(group, framework) == GroupKey(rule.group, framework);
         });
}

// Whether no second task could obey both. Rules on different labels are left alone, since only the
// servers say how their domains nest, except that a server always lies within one domain.
bool Contradict(const TopologyRule& gathers, const TopologyRule& parts,
                const Framework& framework) {
  if (gathers.soft || parts.soft) return false;
  const bool is_within = gathers.label == parts.label || gathers.label.empty();
  if (gathers.rule == Kind::kNear) {
    return parts.rule == Kind::kApart && is_within &&
           GroupKey(gathers.group, framework) == GroupKey(parts.group, framework);
  }
  if (gathers.rule != Kind::kTogether || gathers.segment_size == 1 ||
      !CountsItsOwnTasks(parts, framework))
    return false;
  if (parts.rule == Kind::kApart) return is_within;
  return parts.rule == Kind::kSpread && gathers.segment_size == 0 && gathers.label == parts.label;
}

absl::Status ValidateRules(const Framework& framework) {
  const std::vector<TopologyRule>& rules = framework.topology;
  if (rules.size() > limits::kTopologyRules)
    return OverLimit("topology", limits::kTopologyRules, "rules");
  for (std::size_t i = 0; i < rules.size(); ++i) {
    const std::string field = absl::StrCat("topology[", i, "]");
    FAIRFILL_RETURN_IF_ERROR(Within(field, ValidateRule(rules[i], framework)));
    for (std::size_t j = 0; j < i; ++j) {
      if (!Contradict(rules[i], rules[j], framework) && !Contradict(rules[j], rules[i], framework))
        continue;
      return InvalidField(field, NameOf(rules[i].rule),
                          absl::StrCat("contradicts topology[", j, "], which is ",
                                       std::string(NameOf(rules[j].rule)),
                                       "; make one of them soft, or give it another label"));
    }
  }
  return absl::OkStatus();
}

}  // namespace

std::string_view NameOf(TopologyRuleKind kind) {
  return kRuleNames.at(static_cast<std::size_t>(kind));
}

std::optional<TopologyRuleKind> TopologyRuleKindNamed(std::string_view name) {
  const auto* found = std::ranges::find(kRuleNames, name);
  if (found == kRuleNames.end()) return std::nullopt;
  return static_cast<TopologyRuleKind>(found - kRuleNames.begin());
}

SharedName SharedName::Of(std::string_view text, std::string_view own_queue) {
  const std::size_t colon = text.rfind(':');
  if (colon == std::string_view::npos) return {own_queue, text};
  return {text.substr(0, colon), text.substr(colon + 1)};
}

std::string SharedName::Key() const { return std::string(queue).append(":").append(name); }

absl::Status ValidateTopology(const Framework& framework) {
  if (framework.groups.size() > limits::kGroups)
    return OverLimit("groups", limits::kGroups, "groups");
  for (std::size_t i = 0; i < framework.groups.size(); ++i) {
    FAIRFILL_RETURN_IF_ERROR(
        ValidateSharedName(absl::StrCat("groups[", i, "]"), framework.groups[i], framework));
  }
  if (!framework.eviction_budget.empty()) {
    FAIRFILL_RETURN_IF_ERROR(
        ValidateSharedName("eviction_budget", framework.eviction_budget, framework));
  }
  if (framework.prefer.size() > limits::kPreferences)
    return OverLimit("prefer", limits::kPreferences, "selectors");
  for (std::size_t i = 0; i < framework.prefer.size(); ++i) {
    FAIRFILL_RETURN_IF_ERROR(
        Within(absl::StrCat("prefer[", i, "]"), Selector::Parse(framework.prefer[i]).status()));
  }
  return ValidateRules(framework);
}

absl::Status ValidateTopologyLabels(const std::vector<std::string>& labels) {
  if (labels.size() > limits::kTopologyLevels)
    return OverLimit("topology", limits::kTopologyLevels, "labels");
  for (const std::string& label : labels) {
    if (label.empty()) return InvalidField("topology", "", "a label must not be empty");
    FAIRFILL_RETURN_IF_ERROR(ValidateText("topology", label, limits::kLabelBytes));
    if (std::ranges::count(labels, label) > 1)
      return InvalidField("topology", label, "is listed twice");
  }
  return absl::OkStatus();
}

}  // namespace fairfill
