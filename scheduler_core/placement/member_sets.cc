#include "scheduler_core/placement/member_sets.h"

#include <algorithm>
#include <tuple>

#include "scheduler_core/model/limits.h"

namespace fairfill {
namespace {

std::vector<const BoundRule*> RulesHeeded(const Ties& ties, bool heeds_soft) {
  std::vector<const BoundRule*> rules;
  for (const BoundRule& rule : ties.rules) {
    if (heeds_soft || !rule.soft) rules.push_back(&rule);
  }
  return rules;
}

double ShareOf(const Cluster& cluster, const TaskCount& part) {
  double share = 0;
  for (const auto& [resource, amount] : cluster.DemandOf(part.framework)) {
    const double total = static_cast<double>(cluster.total_capacity()[resource]);
    share = std::max(share, static_cast<double>(amount) / (1 + total));
  }
  return share * static_cast<double>(part.tasks);
}

// Hard rules come first, the widest first, and then the soft ones as they were stated. But segments
// are cut before any choice of narrower domains.
void OrderLevels(const Cluster& cluster, std::vector<const BoundRule*>& levels) {
  const auto domains = [&](const BoundRule* rule) {
    return cluster.topology().PartitionOf(rule->tally).size();
  };
  std::int64_t segment_domains = kUnlimited;
  for (const BoundRule* rule : levels) {
    if (rule->segment_size > 0) segment_domains = std::min(segment_domains, domains(rule));
  }
  std::ranges::stable_sort(levels, {}, [&](const BoundRule* rule) {
    if (rule->segment_size > 0) return std::pair(2, -rule->segment_size);
    if (!rule->soft) return std::pair(0, domains(rule));
    return std::pair(domains(rule) < segment_domains ? 1 : 3, std::int64_t{0});
  });
}

void SortRules(const Cluster& cluster, const std::vector<const BoundRule*>& rules, MemberSet& set) {
  // An earlier soft rule that parts the tasks would be undone by gathering them. Only where it asks
  // for a server each can they still share a rack.
  bool may_gather = true;
  bool may_share_a_server = true;
  bool has_gathered_softly = false;
  for (const BoundRule* rule : rules) {
    const bool is_by_server = cluster.topology().PartitionOf(rule->tally).is_by_server();
    const bool is_apart = rule->kind == TopologyRuleKind::kApart;
    const bool parts = (is_apart || rule->kind == TopologyRuleKind::kSpread) && rule->counts_itself;
    if (!Gathers(*rule)) {
      if (rule->soft || parts) set.task_rules.push_back(rule);
    } else if (!rule->soft || (may_gather && (may_share_a_server || !is_by_server))) {
      set.levels.push_back(rule);
      has_gathered_softly |= rule->soft;
    }
    if (!rule->soft) {
      if (rule->segment_size == 0 && (is_apart || !parts)) set.filters.push_back(rule);
    } else if (parts && !(is_apart && is_by_server)) {
      may_gather = false;
    } else if (!Gathers(*rule)) {
      set.soft_filters.push_back(rule);
      if (!has_gathered_softly && may_gather) set.leading_soft_filters = set.soft_filters.size();
      may_share_a_server &= !parts;
    }
  }
  OrderLevels(cluster, set.levels);
}

}  // namespace

std::vector<MemberSet> SortIntoSets(const Cluster& cluster, const Request& request,
                                    bool heeds_soft) {
  std::vector<MemberSet> sets;
  std::vector<std::vector<const BoundRule*>> rules_of_sets;
  for (const TaskCount& part : request) {
    const Ties& ties = cluster.TiesOf(part.framework);
    const std::vector<const BoundRule*> rules = RulesHeeded(ties, heeds_soft);
    const auto same = [](const BoundRule* a, const BoundRule* b) { return *a == *b; };
    std::size_t i = 0;
    while (i < sets.size() && !(std::ranges::equal(rules, rules_of_sets[i], same) &&
                                (!heeds_soft || sets[i].preferences == ties.preferences)))
      ++i;
    if (i == sets.size()) {
      rules_of_sets.push_back(rules);
      SortRules(cluster, rules, sets.emplace_back());
      if (heeds_soft) sets[i].preferences = ties.preferences;
    }
    sets[i].parts.push_back(part);
  }
  const auto share_of = [&](const TaskCount& part) { return ShareOf(cluster, part); };
  for (MemberSet& set : sets) set.lead = std::ranges::max(set.parts, {}, share_of).framework;
  std::ranges::stable_sort(sets, {}, [&](const MemberSet& set) {
    const auto follows = [](const BoundRule& rule) {
      return rule.kind == TopologyRuleKind::kNear && !rule.counts_itself;
    };
    double share = 0;
    for (const TaskCount& part : set.parts) share += share_of(part);
    return std::pair(std::ranges::any_of(cluster.TiesOf(set.lead).rules, follows), -share);
  });
  return sets;
}

bool LeavesDomainOpen(const Cluster& cluster, const BoundRule& rule) {
  if (!Gathers(rule)) return false;
  const Tally& tally = cluster.topology().tally(rule.tally);
  return rule.segment_size > 0 ? tally.histogram(/*settled=*/true).incomplete() == 0
                               : tally.empty();
}

std::int64_t TasksToPlanFor(const Cluster& cluster, const TaskCount& part) {
  const FrameworkEntry& member = cluster.framework(part.framework);
  if (member.in_gang() && !member.spec->max_tasks) return part.tasks;
  return std::max(part.tasks, std::min(member.max_tasks - member.owned(), limits::kTasks));
}

std::int64_t SizeInTasksOf(const Cluster& cluster, FrameworkSlot lead, const Request& parts) {
  MilliTotal tasks = 0;
  for (const Need& need : cluster.DemandOf(lead))
    tasks = std::max(tasks, AmountIn(cluster, parts, need.resource) / need.amount);
  return static_cast<std::int64_t>(std::min<MilliTotal>(tasks, limits::kTasks));
}

}  // namespace fairfill
