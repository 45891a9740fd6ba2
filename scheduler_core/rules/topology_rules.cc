#include "scheduler_core/rules/topology_rules.h"

#include <algorithm>
#include <optional>

#include "scheduler_core/cluster/job.h"
#include "scheduler_core/rules/apart.h"
#include "scheduler_core/rules/near.h"
#include "scheduler_core/rules/spread.h"
#include "scheduler_core/rules/together.h"

namespace fairfill {
namespace {

template <typename... Rules>
struct TopologyRuleList {
  template <typename Visit>
  static void WithRule(TopologyRuleKind kind, const Visit& visit) {
    static_cast<void>(((Rules::kKind == kind && (visit(Rules()), true)) || ...));
  }
};

// These are all the topology rules.
using TopologyRules = TopologyRuleList<TogetherRule, SpreadRule, NearRule, ApartRule>;

template <typename Rule>
std::int64_t AskAboutDomain(const Topology& topology, const BoundRule& rule, ServerSlot server,
                            Counting counting, const PlannedTasks::InTally* planned) {
  const Partition& partition = topology.PartitionOf(rule.tally);
  const DomainId domain = partition.DomainOf(server);
  if (domain == kNoSlot) return Rule::kNeedsLabel ? kForbidden : kUnlimited;
  const Tally& tally = topology.tally(rule.tally);
  DomainQuestion question = {rule, false, counting == Counting::kNone, partition.size()};
  const Histogram none;
  if (!question.is_empty_cluster) {
    question.here = tally.In(domain);
    question.everywhere = tally.total();
    // A task in a zone but in no rack has founded the group for a rule about racks too.
    for (const TallyId other : rule.same_group)
      question.everywhere.Add(topology.tally(other).total());
  }
  if (planned != nullptr) {
    const auto here = planned->by_domain.find(domain);
    if (here != planned->by_domain.end()) question.planned_here = here->second;
    question.planned_everywhere = planned->total;
  }
  const auto ask = [&](bool is_settled) {
    question.is_settled = is_settled;
    question.before = question.is_empty_cluster ? &none : &tally.histogram(is_settled);
    question.after =
        planned == nullptr ? question.before : &planned->histograms[is_settled ? 1 : 0];
    return Rule::TasksLeft(question);
  };
  // A new task must suit both the tasks that run and those that will.
  const bool differs = question.everywhere.promised > 0 || question.everywhere.leaving > 0;
  if (counting == Counting::kOwned && differs) return std::min(ask(false), ask(true));
  return ask(counting == Counting::kSettled);
}

template <typename Holds>
bool AnyTies(const Cluster& cluster, FrameworkSlot slot, const Holds& holds) {
  const std::uint32_t gang = cluster.framework(slot).gang;
  if (gang == kNoSlot) return holds(cluster.TiesOf(slot));
  return std::ranges::any_of(cluster.gangs()[gang].members,
                             [&](FrameworkSlot member) { return holds(cluster.TiesOf(member)); });
}

}  // namespace

std::int64_t TasksLeftBy(const Cluster& cluster, const BoundRule& rule, ServerSlot server,
                         Counting counting, const PlannedTasks* planned) {
  std::int64_t left = 0;
  TopologyRules::WithRule(rule.kind, [&]<typename Rule>(Rule /*type*/) {
    left = AskAboutDomain<Rule>(cluster.topology(), rule, server, counting,
                                planned == nullptr ? nullptr : planned->Find(rule.tally));
  });
  return left;
}

std::int64_t TasksTopologyAllows(const Cluster& cluster, FrameworkSlot slot, ServerSlot server,
                                 Counting counting, const PlannedTasks* planned) {
  std::int64_t least = kUnlimited;
  for (const BoundRule& rule : cluster.TiesOf(slot).rules) {
    if (!rule.soft) least = std::min(least, TasksLeftBy(cluster, rule, server, counting, planned));
  }
  return least;
}

std::vector<TopologyBreach> TopologyBreaches(const Cluster& cluster,
                                             std::span<const Assignment> grant, Counting counting) {
  const auto is_bound = [&](const Assignment& tasks) {
    return tasks.tasks > 0 && cluster.TiesOf(tasks.framework).has_hard_rules;
  };
  if (std::ranges::none_of(grant, is_bound)) return {};
  std::optional<PlannedTasks> planned;
  if (grant.size() > 1 || grant[0].tasks > 1) {
    planned.emplace(cluster, counting);
    for (const Assignment& tasks : grant) planned->Add(tasks.framework, tasks.server, tasks.tasks);
  }
  std::vector<TopologyBreach> breaches;
  for (const Assignment& tasks : grant) {
    if (!is_bound(tasks)) continue;
    for (const BoundRule& rule : cluster.TiesOf(tasks.framework).rules) {
      if (rule.soft || TasksLeftBy(cluster, rule, tasks.server, counting,
                                   planned ? &*planned : nullptr) >= (planned ? 0 : 1))
        continue;
      TopologyRules::WithRule(rule.kind, [&]<typename Rule>(Rule /*type*/) {
        breaches.push_back({&tasks, Rule::kBreach});
      });
      break;
    }
  }
  return breaches;
}

Penalty PenaltyOf(const Cluster& cluster, FrameworkSlot slot, ServerSlot server) {
  const Ties& ties = cluster.TiesOf(slot);
  const auto matches = [&](PartitionId id) {
    return cluster.topology().partition(id).DomainOf(server) != kNoSlot;
  };
  Penalty penalty = {std::ranges::find_if(ties.preferences, matches) - ties.preferences.begin()};
  for (const BoundRule& rule : ties.rules) {
    penalty.push_back(rule.soft ? PenaltyFor(TasksLeftBy(cluster, rule, server)) : 0);
  }
  return penalty;
}

bool JobHasRules(const Cluster& cluster, FrameworkSlot member) {
  return AnyTies(cluster, member, [](const Ties& ties) { return ties.has_rules(); });
}

bool JobHasHardRules(const Cluster& cluster, FrameworkSlot member) {
  return AnyTies(cluster, member, [](const Ties& ties) { return ties.has_hard_rules; });
}

}  // namespace fairfill
