// Topology: from a framework's specification to its groups and rules.

#include <algorithm>
#include <tuple>
#include <utility>

#include "absl/strings/str_cat.h"
#include "scheduler_core/cluster/cluster.h"
#include "scheduler_core/cluster/topology.h"
#include "scheduler_core/model/topology.h"

namespace fairfill {
namespace {

using RuleKind = TopologyRuleKind;

bool IsStatedAsGang(const Framework& framework) {
  return framework.min_tasks > 1 || !framework.gang.empty();
}

Framework AnyTaintOn(std::string selector, std::vector<std::string> servers = {}) {
  return {.servers = std::move(servers), .selector = std::move(selector), .tolerations = {"*"}};
}

Partition::Definition DomainsOf(const TopologyRule& rule, const Framework& where) {
  Partition::Definition definition = Partition::Definition::ByLabel(rule.label);
  if (rule.rule != RuleKind::kSpread) return definition;
  // Otherwise a zone whose servers lack the rack's label would stay empty, and hold back the rest.
  for (const TopologyRule& other : where.topology) {
    if (other.rule == RuleKind::kSpread && !other.soft && !rule.soft && !other.label.empty() &&
        other.label != rule.label)
      definition.required_labels.push_back(other.label);
  }
  if (rule.heed_taints || !rule.selector.value_or("").empty())
    definition.members = AnyTaintOn(rule.selector.value_or(""));
  if (rule.heed_taints) definition.members->tolerations = where.tolerations;
  if (!rule.selector && !(where.selector.empty() && where.servers.empty()))
    definition.counts_for = AnyTaintOn(where.selector, where.servers);
  return definition;
}

// The keys of the several kinds of group begin differently, so no name can pass for another kind.
std::string KeyOfNamedGroup(const std::string& name, const Framework& framework) {
  return "n" + SharedName::Of(name, framework.queue).Key();
}

std::string KeyOfGroupCountedBy(const TopologyRule& rule, const Framework& framework) {
  if (!rule.group.empty()) return KeyOfNamedGroup(rule.group, framework);
  const bool is_alone = framework.gang.empty() || rule.segment_size > 0;
  return absl::StrCat(is_alone ? "f" + framework.name : "g" + framework.queue, "\1", framework.gang,
                      "\1", static_cast<int>(rule.rule), rule.soft ? 1 : 0, rule.segment_size, "\1",
                      rule.label);
}

std::string KeyOfRepellers(const TopologyRule& rule, const Framework& framework) {
  return absl::StrCat("r", KeyOfNamedGroup(rule.group, framework), "\1", rule.label);
}

std::string KeyOfBudget(const Framework& framework) {
  if (framework.eviction_budget.empty()) return "e" + framework.name;
  return "b" + SharedName::Of(framework.eviction_budget, framework.queue).Key();
}

bool IsHardNear(const BoundRule& rule) { return rule.kind == RuleKind::kNear && !rule.soft; }

// A rule without a group needs no other side, since all whom it counts state it too.
bool Repels(const TopologyRule& rule) {
  return rule.rule == RuleKind::kApart && !rule.soft && !rule.group.empty();
}

}  // namespace

void Topology::SetDefaultLabels(const Cluster& cluster, std::vector<std::string> labels) {
  for (const PartitionId id : std::exchange(default_levels_, {})) DropPartition(id);
  default_labels_ = std::move(labels);
  for (const std::string& label : default_labels_)
    default_levels_.push_back(UsePartition(cluster, Partition::Definition::ByLabel(label)));
}

bool Topology::TieAlike(const Framework& a, const Framework& b) const {
  const auto fields = [](const Framework& each) {
    return std::tie(each.queue, each.gang, each.groups, each.topology, each.prefer,
                    each.eviction_budget);
  };
  return fields(a) == fields(b) && a.max_evicting.has_value() == b.max_evicting.has_value() &&
         (default_labels_.empty() || IsStatedAsGang(a) == IsStatedAsGang(b));
}

std::vector<TopologyRule> Topology::RulesOf(const Framework& framework) const {
  std::vector<TopologyRule> rules = framework.topology;
  const auto says_where_it_lies = [](const TopologyRule& rule) {
    return rule.rule == RuleKind::kTogether || rule.rule == RuleKind::kSpread;
  };
  if (default_labels_.empty() || !IsStatedAsGang(framework) ||
      std::ranges::any_of(rules, says_where_it_lies))
    return rules;
  for (const std::string& label : default_labels_) rules.push_back({.label = label, .soft = true});
  rules.push_back({.soft = true});
  return rules;
}

void Topology::RenewImposedRules(FrameworkSlot slot) {
  Ties& ties = ties_[slot];
  std::erase_if(ties.rules, [](const BoundRule& rule) { return rule.is_imposed; });
  for (const GroupId id : ties.groups) {
    for (const TallyId repeller : groups_[id].repellers) {
      ties.rules.push_back({.kind = RuleKind::kApart,
                            .tally = repeller,
                            .counts_itself = GroupOf(repeller).members.contains(slot),
                            .counts_others = true,
                            .is_imposed = true});
    }
  }
  ties.has_hard_rules = !std::ranges::all_of(ties.rules, &BoundRule::soft);
  ties.changed_at = ++clock_;
}

void Topology::Tie(const Cluster& cluster, FrameworkSlot slot, const Framework& where) {
  Untie(cluster, slot);
  const std::vector<TopologyRule> rules = RulesOf(where);
  const bool has_budget = where.max_evicting || !where.eviction_budget.empty();
  if (rules.empty() && where.groups.empty() && where.prefer.empty() && !has_budget) return;
  if (slot >= ties_.size()) ties_.resize(slot + 1);
  Ties& ties = ties_[slot];

  for (const std::string& name : where.groups)
    Join(cluster, slot, GroupNamed(KeyOfNamedGroup(name, where)), 1);
  if (has_budget) {
    ties.budget = GroupNamed(KeyOfBudget(where));
    Join(cluster, slot, ties.budget, 1);
  }
  for (const TopologyRule& rule : rules) {
    const Partition::Definition domains = DomainsOf(rule, where);
    const GroupId group = GroupNamed(KeyOfGroupCountedBy(rule, where));
    if (rule.group.empty()) Join(cluster, slot, group, 1);
    ties.rules.push_back({.kind = rule.rule,
                          .soft = rule.soft,
                          .max_skew = std::max<std::int64_t>(1, rule.max_skew),
                          .segment_size = rule.segment_size,
                          .min_domains = rule.min_domains,
                          .tally = UseTally(cluster, group, domains, rule),
                          .counts_itself = groups_[group].members.contains(slot),
                          .counts_others = !rule.group.empty()});
    tallies_[ties.rules.back().tally].readers.insert(slot);
    if (!Repels(rule)) continue;
    const GroupId repellers = GroupNamed(KeyOfRepellers(rule, where));
    Join(cluster, slot, repellers, 1);
    repelling_[slot].push_back(UseTally(cluster, repellers, domains, rule));
    Repel(repelling_[slot].back(), group);
  }
  for (BoundRule& rule : ties.rules) {
    for (const BoundRule& other : ties.rules) {
      if (IsHardNear(rule) && IsHardNear(other) && other.tally != rule.tally &&
          &GroupOf(other.tally) == &GroupOf(rule.tally))
        rule.same_group.push_back(other.tally);
    }
  }
  for (const std::string& selector : where.prefer) {
    ties.preferences.push_back(UsePartition(
        cluster, {.by = Partition::Definition::By::kNothing, .members = AnyTaintOn(selector)}));
  }
  RenewImposedRules(slot);
}

void Topology::Untie(const Cluster& cluster, FrameworkSlot slot) {
  if (TiesOf(slot).changed_at == 0) return;
  const Ties old = std::exchange(ties_[slot], {});
  for (const GroupId id : old.groups) {
    Join(cluster, slot, id, -1);
    DropIfUnused(id);
  }
  for (const BoundRule& rule : old.rules) {
    if (rule.is_imposed) continue;
    tallies_[rule.tally].readers.erase(slot);
    DropTally(rule.tally);
  }
  if (auto repelling = repelling_.extract(slot)) {
    for (const TallyId id : repelling.mapped()) DropTally(id);
  }
  for (const PartitionId id : old.preferences) DropPartition(id);
}

}  // namespace fairfill
