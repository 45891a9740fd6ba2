#include <array>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "scheduler_core/report/reporter.h"

namespace fairfill {
namespace {

constexpr std::size_t kObstacles = static_cast<std::size_t>(Obstacle::kReserved) + 1;

// What a look at every server finds.
struct Survey {
  std::array<std::int64_t, kObstacles> servers = {};
  std::vector<Shortage> shortages;  // In the order of the demand.
  // How many tasks fit: now; were no rule in the way; were the active servers empty; were all.
  std::int64_t now = 0;
  std::int64_t unruled = 0;
  std::int64_t on_empty_active = 0;
  std::int64_t on_empty = 0;
  ServerSlot closest = kNoSlot;
  double closest_shortfall = 0;

  std::int64_t count(Obstacle obstacle) const {
    return servers[static_cast<std::size_t>(obstacle)];
  }
};

std::int64_t RoomNow(const Cluster& cluster, FrameworkSlot slot, ServerSlot server) {
  if (cluster.server(server).holder() != slot) return cluster.RoomFor(slot, server);
  const Demand& demand = cluster.ShapeOf(slot).demand;
  return std::min({cluster.AllowedOn(slot, server),
                   TasksThatFit(demand, cluster.server(server).Unused()),
                   TasksThatFit(demand, cluster.RoomAfterHandovers(server))});
}

Obstacle FirstObstacle(const Cluster& cluster, FrameworkSlot slot, ServerSlot server) {
  const ShapeEntry& shape = cluster.ShapeOf(slot);
  const ServerEntry& entry = cluster.server(server);
  if (RoomNow(cluster, slot, server) > 0) return Obstacle::kNone;
  if (!cluster.gates().IsOpen(shape.rule_gate, server))
    return cluster.RuleOf(shape).Check(*entry.spec);
  if (!Fits(shape.demand, entry.capacity)) return Obstacle::kTooSmall;
  if (!entry.active) return Obstacle::kInactive;
  if (!cluster.gates().IsOpen(shape.gate, server)) return Obstacle::kMaxPerServer;
  return Fits(shape.demand, entry.Unused()) ? Obstacle::kReserved : Obstacle::kFull;
}

void Add(std::int64_t& sum, std::int64_t tasks) { sum += std::min(tasks, kUnlimited - sum); }

Survey SurveyServers(const Cluster& cluster, FrameworkSlot slot) {
  const ShapeEntry& shape = cluster.ShapeOf(slot);
  const std::int64_t per_server = cluster.framework(slot).spec->max_per_server.value_or(kUnlimited);
  Survey survey;
  for (const Need& need : shape.demand)
    survey.shortages.push_back({cluster.resources()[need.resource].name});
  for (const auto& [name, server] : cluster.servers().in_order()) {
    const ServerEntry& entry = cluster.server(server);
    const Obstacle obstacle = FirstObstacle(cluster, slot, server);
    ++survey.servers[static_cast<std::size_t>(obstacle)];
    if (!cluster.gates().IsOpen(shape.rule_gate, server)) continue;

    const Amounts unused = entry.Unused();
    const std::int64_t when_empty =
        std::min(per_server, TasksThatFit(shape.demand, entry.capacity));
    Add(survey.now, RoomNow(cluster, slot, server));
    Add(survey.unruled, TasksThatFit(shape.demand, unused));
    Add(survey.on_empty, when_empty);
    Add(survey.on_empty_active, entry.active ? when_empty : 0);
    for (std::size_t n = 0; n < shape.demand.size(); ++n) {
      const auto [r, amount] = shape.demand[n];
      survey.shortages[n].too_small_servers += entry.capacity[r] < amount ? 1 : 0;
      survey.shortages[n].full_servers += obstacle == Obstacle::kFull && unused[r] < amount ? 1 : 0;
    }
    const double shortfall = Shortfall(shape.demand, unused);
    if (obstacle == Obstacle::kFull &&
        (survey.closest == kNoSlot || shortfall < survey.closest_shortfall)) {
      survey.closest = server;
      survey.closest_shortfall = shortfall;
    }
  }
  return survey;
}

Verdict Judge(const FrameworkEntry& framework, const Survey& survey) {
  const std::int64_t needed = framework.least_grant();
  if (framework.task_count >= framework.max_tasks) return Verdict::kSatisfied;
  if (survey.on_empty < needed) return Verdict::kCanNeverFit;
  if (framework.wanted() == 0) return Verdict::kHeldByPolicy;
  if (survey.now >= needed) return Verdict::kFitsNow;
  const bool ruled_out = framework.promised > 0 || survey.unruled >= needed ||
                         survey.on_empty_active < needed ||
                         (survey.closest == kNoSlot && survey.count(Obstacle::kMaxPerServer) > 0);
  return ruled_out ? Verdict::kHeldByPolicy : Verdict::kCannotFitNow;
}

std::string Count(std::int64_t count, const char* noun) {
  return absl::StrCat(count, " ", noun, count == 1 ? "" : "s");
}

void AdviseOnServers(const Survey& survey, const Explanation& explanation,
                     std::vector<std::string>& advice) {
  if (!explanation.closest_server.empty()) {
    const auto amount = [](std::string* out, const auto& lack) {
      absl::StrAppend(out, FormatQuantity(lack.first, lack.second), " ", lack.first);
    };
    advice.push_back(
        absl::StrCat("Free ", absl::StrJoin(explanation.closest_server_lacks, " and ", amount),
                     " on ", explanation.closest_server,
                     ", the closest server, or reallocate to evict tasks with higher scores."));
  }
  for (const Shortage& shortage : explanation.shortages) {
    if (shortage.too_small_servers == 0 || explanation.verdict != Verdict::kCanNeverFit) continue;
    advice.push_back(absl::StrCat("Lower the demand for ", shortage.resource,
                                  ", or add a server with more of it: it is too much for ",
                                  Count(shortage.too_small_servers, "server"), "."));
  }
  constexpr std::array<std::pair<Obstacle, const char*>, 6> kRemedies = {{
      {Obstacle::kInactive, "Uncordon a server: cordons and drains rule out "},
      {Obstacle::kMaxPerServer, "Raise max_per_server: it rules out "},
      {Obstacle::kReserved, "Wait for other frameworks to start: their reservations rule out "},
      {Obstacle::kTaint, "Add a toleration: taints rule out "},
      {Obstacle::kSelector, "Widen the selector: it rules out "},
      {Obstacle::kNotListed, "Extend the list of servers: it leaves out "},
  }};
  for (const auto& [obstacle, remedy] : kRemedies) {
    if (survey.count(obstacle) > 0)
      advice.push_back(remedy + Count(survey.count(obstacle), "server") + ".");
  }
}

std::vector<std::string> Advise(const Cluster& cluster, const FrameworkEntry& framework,
                                const Survey& survey, const Explanation& explanation) {
  if (explanation.verdict == Verdict::kSatisfied) return {};
  if (framework.lease_expired) return {"Send a heartbeat: its lease has run out."};
  if (explanation.verdict == Verdict::kFitsNow) return {"Allocate: there is room."};
  if (cluster.servers().size() == 0) return {"Add servers: the cluster has none."};
  std::vector<std::string> advice;
  if (framework.promised > 0) {
    advice.push_back("Wait for evicted tasks to leave: room is promised for " +
                     Count(framework.promised, "task") + ".");
    if (framework.wanted() == 0) return advice;
  }
  if (framework.held_back > 0) {
    advice.push_back("Wait for tasks to end: room is held back for " +
                     Count(framework.held_back, "task") + ".");
  }
  if (framework.least_grant() > 1) {
    advice.push_back(absl::StrCat("Lower min_tasks: it needs room for ", framework.least_grant(),
                                  " tasks at once, and there is room for ", survey.now, " now and ",
                                  survey.on_empty, " on empty servers."));
  }
  AdviseOnServers(survey, explanation, advice);
  return advice;
}

}  // namespace

Explanation Explain(const Cluster& cluster, FrameworkSlot slot) {
  const FrameworkEntry& framework = cluster.framework(slot);
  const Survey survey = SurveyServers(cluster, slot);
  Explanation explanation;
  explanation.verdict = Judge(framework, survey);
  explanation.tasks_that_fit = survey.now;
  for (std::size_t i = 0; i < kObstacles; ++i) {
    if (survey.servers[i] > 0)
      explanation.obstacles.push_back({static_cast<Obstacle>(i), survey.servers[i]});
  }
  const auto servers_short = [](const Shortage& shortage) {
    return shortage.too_small_servers + shortage.full_servers;
  };
  std::copy_if(survey.shortages.begin(), survey.shortages.end(),
               std::back_inserter(explanation.shortages), servers_short);
  std::stable_sort(
      explanation.shortages.begin(), explanation.shortages.end(),
      [&](const Shortage& a, const Shortage& b) { return servers_short(a) > servers_short(b); });
  if (survey.closest != kNoSlot && explanation.verdict != Verdict::kSatisfied &&
      explanation.verdict != Verdict::kFitsNow) {
    const Amounts unused = cluster.server(survey.closest).Unused();
    explanation.closest_server = cluster.server(survey.closest).name();
    for (const auto& [r, amount] : cluster.ShapeOf(slot).demand) {
      if (unused[r] < amount)
        explanation.closest_server_lacks[cluster.resources()[r].name] = amount - unused[r];
    }
  }
  explanation.advice = Advise(cluster, framework, survey, explanation);
  return explanation;
}

}  // namespace fairfill
