#include "tests/support/plain_topology.h"

#include <algorithm>
#include <map>
#include <optional>
#include <set>

#include "scheduler_core/model/placement_rule.h"

namespace fairfill::test {
namespace {

using RuleKind = TopologyRuleKind;
using Tasks = std::span<const TaskAt>;

std::optional<std::string> DomainOf(const Server& server, const std::string& label) {
  if (label.empty()) return server.name;
  return server.labels.contains(label) ? std::optional(server.labels.at(label)) : std::nullopt;
}

std::string FullName(const std::string& group, const Framework& framework) {
  return group.find(':') == std::string::npos ? framework.queue + ":" + group : group;
}

bool HasRule(const Framework& framework, const TopologyRule& rule, const Framework& owner) {
  return std::ranges::any_of(framework.topology, [&](const TopologyRule& own) {
    return own.rule == rule.rule && own.label == rule.label && !own.soft &&
           own.segment_size == rule.segment_size && own.group.empty() == rule.group.empty() &&
           (rule.group.empty() || FullName(own.group, framework) == FullName(rule.group, owner));
  });
}

// Whether the owner's rule is about the other framework's tasks.
bool IsAbout(const Framework& owner, const TopologyRule& rule, const Framework& other) {
  if (!rule.group.empty()) {
    return std::ranges::any_of(other.groups, [&](const std::string& group) {
      return FullName(group, other) == FullName(rule.group, owner);
    });
  }
  const bool is_in_its_gang =
      !owner.gang.empty() && other.gang == owner.gang && other.queue == owner.queue;
  return &other == &owner ||
         (is_in_its_gang && rule.segment_size == 0 && HasRule(other, rule, owner));
}

using CountByDomain = std::map<std::string, std::int64_t>;

CountByDomain CountOf(Tasks tasks, const Framework& owner, const TopologyRule& rule,
                      bool leaving_too, CountByDomain counts = {}) {
  for (const TaskAt& task : tasks) {
    const std::optional<std::string> domain = DomainOf(*task.server, rule.label);
    if (domain && IsAbout(owner, rule, *task.framework) && (leaving_too || !task.is_leaving))
      ++counts[*domain];
  }
  return counts;
}

bool KeepsTogether(const TaskAt& task, const TopologyRule& rule, Tasks running, Tasks grant) {
  const Framework& owner = *task.framework;
  if (rule.segment_size == 0) {
    const CountByDomain before = CountOf(running, owner, rule, true);
    return before.empty() ? CountOf(grant, owner, rule, true).size() == 1
                          : before.contains(DomainOf(*task.server, rule.label).value_or(""));
  }
  const auto incomplete = [&](const CountByDomain& counts) {
    return std::ranges::count_if(
        counts, [&](const auto& each) { return each.second % rule.segment_size != 0; });
  };
  const CountByDomain before = CountOf(running, owner, rule, false);
  return incomplete(CountOf(grant, owner, rule, false, before)) <=
         std::max<std::int64_t>(1, incomplete(before));
}

bool KeepsSpread(const ClusterSpec& spec, const TaskAt& task, const TopologyRule& rule,
                 Tasks running, Tasks grant) {
  const Framework& owner = *task.framework;
  const auto takes_part = [&](const Server& server) {
    Framework probe = {.selector = rule.selector.value_or(""), .tolerations = {"*"}};
    if (rule.heed_taints) probe.tolerations = owner.tolerations;
    return PlacementRule(probe).Admits(server) &&
           std::ranges::all_of(owner.topology, [&](const TopologyRule& each) {
             return each.rule != RuleKind::kSpread || each.soft || DomainOf(server, each.label);
           });
  };
  if (!takes_part(*task.server)) return false;
  std::vector<TaskAt> all(running.begin(), running.end());
  all.insert(all.end(), grant.begin(), grant.end());
  std::erase_if(all, [&](const TaskAt& each) { return !takes_part(*each.server); });
  CountByDomain counts = CountOf(all, owner, rule, false);
  CountByDomain counted;
  for (const Server& server : spec.servers) {
    const bool is_listed =
        owner.servers.empty() || std::ranges::count(owner.servers, server.name) > 0;
    const std::string domain = DomainOf(server, rule.label).value_or("");
    if (takes_part(server) && (rule.selector || (is_listed && SelectorsAllow(spec, owner, server))))
      counted[domain] = counts[domain];
  }
  std::int64_t fewest = std::ssize(all);
  for (const auto& [domain, tasks] : counted) fewest = std::min(fewest, tasks);
  if (std::ssize(counted) < rule.min_domains) fewest = 0;
  return counts[DomainOf(*task.server, rule.label).value_or("")] - fewest <=
         std::max<std::int64_t>(1, rule.max_skew);
}

bool KeepsNear(const TaskAt& task, const TopologyRule& rule, Tasks running, Tasks grant) {
  const Framework& owner = *task.framework;
  const std::string domain = DomainOf(*task.server, rule.label).value_or("");
  const CountByDomain before = CountOf(running, owner, rule, true);
  if (before.contains(domain)) return true;
  if (!IsAbout(owner, rule, owner)) return CountOf(grant, owner, rule, true).contains(domain);
  const auto finds_a_founder = [&](const TopologyRule& each) {
    const bool is_about_the_same =
        rule.group.empty()
            ? &each == &rule
            : !each.group.empty() && FullName(each.group, owner) == FullName(rule.group, owner);
    return each.rule == RuleKind::kNear && !each.soft && is_about_the_same &&
           !CountOf(running, owner, each, true).empty();
  };
  // Two that each need the other do not vouch for each other.
  std::vector<TaskAt> anchors(grant.begin(), grant.end());
  std::erase_if(anchors, [&](const TaskAt& each) { return HasRule(*each.framework, rule, owner); });
  return CountOf(anchors, owner, rule, true).contains(domain) ||
         (std::ranges::none_of(owner.topology, finds_a_founder) &&
          CountOf(grant, owner, rule, true).size() == 1);
}

bool Repels(const TaskAt& a, const TaskAt& b) {
  return std::ranges::any_of(a.framework->topology, [&](const TopologyRule& rule) {
    return rule.rule == RuleKind::kApart && !rule.soft &&
           IsAbout(*a.framework, rule, *b.framework) && DomainOf(*a.server, rule.label) &&
           DomainOf(*a.server, rule.label) == DomainOf(*b.server, rule.label);
  });
}

}  // namespace

bool SelectorsAllow(const ClusterSpec& spec, const Framework& framework, const Server& server) {
  const auto matches = [&](const std::string& selector) {
    return Selector::Parse(selector).value().Matches(server.labels);
  };
  return matches(framework.selector) && std::ranges::all_of(spec.queues, [&](const Queue& queue) {
           return !(framework.queue + "/").starts_with(queue.name + "/") || matches(queue.selector);
         });
}

std::string RuleBrokenBy(const ClusterSpec& spec, Tasks running, Tasks grant) {
  for (const TaskAt& task : grant) {
    const auto clashes = [&](const TaskAt& other) {
      return &other != &task && (Repels(task, other) || Repels(other, task));
    };
    if (std::ranges::any_of(running, clashes) || std::ranges::any_of(grant, clashes))
      return "apart";
    for (const TopologyRule& rule : task.framework->topology) {
      if (rule.soft || rule.rule == RuleKind::kApart) continue;
      if (!DomainOf(*task.server, rule.label)) return "a missing label";
      if (rule.rule == RuleKind::kTogether && !KeepsTogether(task, rule, running, grant))
        return "together";
      if (rule.rule == RuleKind::kSpread && !KeepsSpread(spec, task, rule, running, grant))
        return "spread";
      if (rule.rule == RuleKind::kNear && !KeepsNear(task, rule, running, grant)) return "near";
    }
  }
  return "";
}

}  // namespace fairfill::test
