#include "scheduler_core/report/topology_advice.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "scheduler_core/model/topology.h"
#include "scheduler_core/placement/closest_servers.h"
#include "scheduler_core/rules/rules.h"

namespace fairfill {
namespace {

std::string DomainWord(const Cluster& cluster, const BoundRule& rule) {
  const Partition& partition = cluster.topology().PartitionOf(rule.tally);
  return partition.is_by_server() ? "server" : partition.label();
}

std::string ClockTime(absl::Time time, UnixMillis now) {
  const bool is_soon = time - absl::FromUnixMillis(now) < absl::Hours(12);
  return absl::FormatTime(is_soon ? "%H:%M UTC" : "%Y-%m-%d %H:%M UTC", time, absl::UTCTimeZone());
}

// People count a job whose tasks each fill a server in servers.
bool TakesWholeServers(const Cluster& cluster, FrameworkSlot slot, const CandidateDomain& domain) {
  return std::ranges::all_of(domain.servers, [&](ServerSlot server) {
    return cluster.server(server).room.capacity().TasksThatFit(cluster.DemandOf(slot)) <= 1;
  });
}

// For example: "It needs 16 servers in one rack; the best, r7, has 11 free and 5 more by 14:20
// UTC."
void AdviseOnGathering(const Cluster& cluster, const Gathering& gathering, const LikelyStart& start,
                       std::vector<std::string>& advice) {
  const FrameworkSlot slot = gathering.largest.framework;
  const std::int64_t tasks = gathering.largest.tasks;
  std::vector<ServerSlot> servers = cluster.servers().SlotsInOrder();
  std::erase_if(servers, [&](ServerSlot server) { return !cluster.server(server).active; });
  const std::vector<CandidateDomain> domains =
      ClosestDomains(cluster, slot, *gathering.rule, servers);
  if (domains.empty()) return;
  const auto expected = std::ranges::find(start.room, slot, &Assignment::framework);
  auto best = std::ranges::find_if(domains, [&](const CandidateDomain& domain) {
    return expected == start.room.end() ? domain.tasks_when_empty >= tasks
                                        : std::ranges::count(domain.servers, expected->server) > 0;
  });
  const bool is_too_small = best == domains.end();
  if (is_too_small)
    best = std::ranges::max_element(domains, {}, &CandidateDomain::tasks_when_empty);
  if (!is_too_small && best->tasks_now >= tasks) return;

  const bool in_servers = TakesWholeServers(cluster, slot, *best);
  const bool has_begun = !cluster.topology().tally(gathering.rule->tally).empty();
  const char* which = is_too_small ? "the largest, " : "the best, ";
  std::string sentence = absl::StrCat(
      "It needs ", in_servers ? "" : "room for ", tasks, in_servers ? " server" : " task",
      tasks == 1 ? "" : "s", has_begun ? " in its " : " in one ",
      DomainWord(cluster, *gathering.rule), has_begun ? ", " : absl::StrCat("; ", which),
      *best->name, has_begun ? ", which" : ",", " has ", is_too_small ? "only " : "",
      in_servers ? "" : "room for ", is_too_small ? best->tasks_when_empty : best->tasks_now,
      in_servers && !is_too_small ? " free" : "");
  if (start.time && !is_too_small)
    absl::StrAppend(&sentence, " and ", tasks - best->tasks_now, " more by ",
                    ClockTime(*start.time, start.now));
  advice.push_back(sentence + ".");
}

std::string Describe(const Cluster& cluster, FrameworkSlot slot, std::size_t position) {
  const BoundRule& rule = cluster.TiesOf(slot).rules[position];
  const std::string domain = DomainWord(cluster, rule);
  // Who the others are is not said, since they may be another tenant's.
  if (rule.is_imposed) return absl::StrCat("Other tasks keep apart from it by ", domain, ", which");
  const std::string& group = cluster.framework(slot).spec->topology[position].group;
  return absl::StrCat("Its rule ", std::string(NameOf(rule.kind)), " by ", domain,
                      group.empty() ? "" : ", about the group ", group, group.empty() ? "" : ",");
}

void AdviseOnRule(const Cluster& cluster, FrameworkSlot slot, std::size_t position,
                  std::vector<std::string>& advice) {
  const BoundRule& rule = cluster.TiesOf(slot).rules[position];
  std::int64_t unlabelled = 0;
  std::int64_t closed = 0;
  for (const auto& [name, server] : cluster.servers().in_order()) {
    if (TasksAllowedOn(cluster, slot, server) <= 0) continue;
    const std::int64_t left = TasksLeftBy(cluster, rule, server);
    unlabelled += left == kForbidden ? 1 : 0;
    closed += left <= 0 && left != kForbidden ? 1 : 0;
  }
  const auto servers = [](std::int64_t count) {
    return absl::StrCat(count, count == 1 ? " server." : " servers.");
  };
  if (closed > 0)
    advice.push_back(
        absl::StrCat(Describe(cluster, slot, position), " rules out ", servers(closed)));
  if (unlabelled > 0) {
    advice.push_back(absl::StrCat("Label the servers: its rule ", std::string(NameOf(rule.kind)),
                                  " finds no ", DomainWord(cluster, rule), " for ",
                                  servers(unlabelled)));
  }
}

}  // namespace

void AdviseOnTopology(const Cluster& cluster, FrameworkSlot slot, const LikelyStart& start,
                      std::vector<std::string>& advice) {
  const std::size_t said = advice.size();
  const Request request = NextRequest(cluster, slot);
  const Gathering gathering = GatheringOf(cluster, request);
  if (gathering.rule != nullptr) AdviseOnGathering(cluster, gathering, start, advice);
  const std::vector<BoundRule>& rules = cluster.TiesOf(slot).rules;
  for (std::size_t i = 0; i < rules.size(); ++i) {
    if (!rules[i].soft) AdviseOnRule(cluster, slot, i, advice);
  }
  // No one rule closes a server, but they may not let all its tasks start at once.
  std::vector<std::string> hard;
  for (const BoundRule& rule : rules) {
    if (!rule.soft && !rule.is_imposed)
      hard.push_back(
          absl::StrCat(std::string(NameOf(rule.kind)), " by ", DomainWord(cluster, rule)));
  }
  if (advice.size() == said && !hard.empty() && TasksIn(request) > 1) {
    advice.push_back(absl::StrCat("Its ", TasksIn(request), " tasks find no places that obey ",
                                  absl::StrJoin(hard, " and "), "."));
  }
}

}  // namespace fairfill
