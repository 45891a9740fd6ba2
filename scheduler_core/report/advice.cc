#include "scheduler_core/report/advice.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "scheduler_core/pack/supply.h"
#include "scheduler_core/placement/closest_servers.h"
#include "scheduler_core/report/topology_advice.h"
#include "scheduler_core/rules/rules.h"

namespace fairfill {
namespace {

std::string Count(std::int64_t count, const char* noun) {
  return absl::StrCat(count, " ", noun, count == 1 ? "" : "s");
}

std::string Amount(const Cluster& cluster, ResourceSlot resource, MilliTotal amount) {
  const std::string& name = cluster.resources()[resource].name;
  return absl::StrCat(FormatQuantity(name, amount), " ", name);
}

std::string AdviceOnLimit(const Cluster& cluster, const Request& request, PassedLimit limit) {
  const QueueEntry& queue = cluster.queue(limit.queue);
  if (limit.resource == kTaskCount) {
    return absl::StrCat("Raise max_tasks of queue ", queue.name(),
                        ", or wait for its tasks to end: it holds ",
                        Count(queue.usage.owned_tasks, "task"), " of the ", queue.max_tasks.value(),
                        queue.spec->max_tasks ? " that it may" : " that a tenant may by default",
                        ", and this needs ", TasksIn(request), ".");
  }
  return absl::StrCat(
      "Raise the limit of queue ", queue.name(), ", or wait for its tasks to end: it holds ",
      Amount(cluster, limit.resource, queue.usage.owned(limit.resource)), " of its limit of ",
      Amount(cluster, limit.resource, AmountOf(queue.limit, limit.resource)), ", and this needs ",
      Amount(cluster, limit.resource, AmountIn(cluster, request, limit.resource)), ".");
}

std::string AdviceOnExcludingLimit(const Cluster& cluster, FrameworkSlot slot, PassedLimit limit) {
  const QueueEntry& queue = cluster.queue(limit.queue);
  const Request least = LeastRequest(cluster, slot);
  const bool is_count = limit.resource == kTaskCount;
  return absl::StrCat(
      "Raise ", is_count ? "max_tasks" : "the limit", " of queue ", queue.name(),
      ", or ask for less: this needs ",
      is_count ? Count(TasksIn(least), "task")
               : Amount(cluster, limit.resource, AmountIn(cluster, least, limit.resource)),
      " at once, and can never start under a limit of ",
      is_count ? Count(queue.max_tasks.value(), "task")
               : Amount(cluster, limit.resource, AmountOf(queue.limit, limit.resource)),
      ".");
}

void AdviseOnDevices(const Cluster& cluster, FrameworkSlot slot, const Survey& survey,
                     std::vector<std::string>& advice) {
  for (const Need& need : cluster.DemandOf(slot)) {
    const auto lists_it = [&](const auto& entry) {
      return cluster.server(entry.second).room.capacity().UnitsOf(need.resource) != nullptr;
    };
    const auto& servers = cluster.servers().in_order();
    if (!Supply::SuitsUnits(need.amount) && std::any_of(servers.begin(), servers.end(), lists_it)) {
      advice.push_back(absl::StrCat("Ask for a whole number of cards, or for less than one: ",
                                    Amount(cluster, need.resource, need.amount),
                                    " fits no server that lists it in devices."));
    }
    if (survey.closest == kNoSlot) continue;
    const Room& unused = cluster.server(survey.closest).room.unused();
    const Room::UnitAmounts* units = unused.UnitsOf(need.resource);
    if (units == nullptr || unused.Lack(need) == 0 || unused[need.resource] < need.amount) continue;
    const std::string at_most =
        need.amount <= kMilliPerUnit
            ? absl::StrCat("at most ",
                           FormatDecimal(*std::max_element(units->begin(), units->end())),
                           " on one card")
            : "only " +
                  Count(std::count(units->begin(), units->end(), kMilliPerUnit), "whole card");
    advice.push_back(absl::StrCat(
        "Of ", cluster.resources()[need.resource].name, ", ", cluster.server(survey.closest).name(),
        " has ", FormatDecimal(unused[need.resource]), " free, but ", at_most, "."));
  }
}

void AdviseOnServers(const Survey& survey, const Explanation& explanation, bool needs_a_domain,
                     std::vector<std::string>& advice) {
  // The closest server may lie in a domain that is of no use.
  if (!explanation.closest_server.empty() && !needs_a_domain) {
    const auto amount = [](std::string* out, const auto& lack) {
      absl::StrAppend(out, FormatQuantity(lack.first, lack.second), " ", lack.first);
    };
    advice.push_back(absl::StrCat("Free ",
                                  absl::StrJoin(explanation.closest_server_lacks, " and ", amount),
                                  " on ", explanation.closest_server, ", the closest server."));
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

void AdviseOnWindows(const Cluster& cluster, FrameworkSlot slot, const Survey& survey,
                     std::vector<std::string>& advice) {
  if (survey.count(Obstacle::kWindow) == 0) return;
  constexpr int kMostNamed = 3;
  const FrameworkEntry& framework = cluster.framework(slot);
  const UnixMillis now = cluster.calendar().now();
  int named = 0;
  for (const WindowEntry& window : cluster.calendar().windows()) {
    if (window.start > now + framework.horizon() || named == kMostNamed) break;
    if (window.end <= now || window.Admits(framework.spec->queue)) continue;
    std::int64_t servers = 0;
    window.servers.ForEach([&](ServerSlot server) {
      servers += FirstObstacle(cluster, slot, server) == Obstacle::kWindow ? 1 : 0;
    });
    if (servers == 0) continue;
    ++named;
    const Window& spec = *window.spec;
    std::string& text = advice.emplace_back(absl::StrCat(
        "Wait for window ", spec.name, spec.reason.empty() ? "" : " (" + spec.reason + ")",
        " to end at ",
        absl::FormatTime("%Y-%m-%d %H:%M:%S UTC", spec.end_time, absl::UTCTimeZone())));
    if (const UnixMillis left = window.start - now - framework.grace_period(); left > 0) {
      absl::StrAppend(
          &text, ", or ask for a max_runtime of at most ",
          absl::FormatDuration(absl::Floor(absl::Milliseconds(left), absl::Seconds(1))));
    }
    absl::StrAppend(&text, ": it rules out ", Count(servers, "server"), ".");
  }
}

void AdviseOnJob(const Cluster& cluster, FrameworkSlot slot, const Survey& survey,
                 std::vector<std::string>& advice) {
  const FrameworkEntry& framework = cluster.framework(slot);
  const Request request = NextRequest(cluster, slot);
  if (const std::optional<PassedLimit> excluding = LimitThatExcludes(cluster, slot)) {
    advice.push_back(AdviceOnExcludingLimit(cluster, slot, *excluding));
  } else if (const std::optional<PassedLimit> passed = LimitPassedBy(cluster, request)) {
    advice.push_back(AdviceOnLimit(cluster, request, *passed));
  }
  if (survey.limit_hold != kNoSlot) {
    advice.push_back(
        absl::StrCat("Wait for another job to start: what is left under the limit of queue ",
                     cluster.queue(survey.limit_hold).name(), " is held back for it."));
  }
  if (framework.held_back > 0)
    advice.push_back("Wait for tasks to end: room is held back for " +
                     Count(framework.held_back, "task") + ".");
  if (survey.why_not <= WhyNot::kNotAllowed) return;
  if (request.size() > 1 || request[0].framework != slot) {
    const auto part = [&](std::string* out, const TaskCount& each) {
      absl::StrAppend(out, each.tasks, " of ", cluster.framework(each.framework).name());
    };
    advice.push_back(absl::StrCat(
        survey.job_fits_empty ? "Wait for" : "Add", " room for all of gang ", framework.spec->gang,
        ": its tasks start together, ", absl::StrJoin(request, " and ", part), "."));
  } else if (request[0].tasks > 1) {
    advice.push_back(absl::StrCat("Lower min_tasks: it needs room for ", request[0].tasks,
                                  " tasks at once, and there is room for ", survey.now, " now and ",
                                  survey.on_empty, " on empty servers."));
  }
}

}  // namespace

std::vector<std::string> Advise(const Order& order, FrameworkSlot slot, const Survey& survey,
                                const Explanation& explanation,
                                const std::vector<Assignment>& expected_room,
                                const SchedulerOptions& options, ReallocationTrial* trial) {
  const Cluster& cluster = order.cluster();
  const FrameworkEntry& framework = cluster.framework(slot);
  if (explanation.verdict == Verdict::kSatisfied) return {};
  if (framework.lease_expired) return {"Send a heartbeat: its lease has run out."};
  if (explanation.verdict == Verdict::kFitsNow) return {"Allocate: there is room."};
  if (cluster.servers().size() == 0) return {"Add servers: the cluster has none."};
  std::vector<std::string> advice;
  if (framework.promised > 0) {
    advice.push_back("Wait for evicted tasks to leave: room is promised for " +
                     Count(framework.promised, "task") + ".");
    if (Wanted(cluster, slot) == 0) return advice;
  }
  for (const Need& need : cluster.DemandOf(slot)) {
    if (cluster.active_servers() > 0 && cluster.total_capacity()[need.resource] == 0)
      advice.push_back("Check the name " + cluster.resources()[need.resource].name +
                       ": no active server has any of it.");
  }
  if (survey.why_not > WhyNot::kNotAllowed)
    AdviseOnTopology(cluster, slot, {expected_room, explanation.expected_start_time, order.now()},
                     advice);
  AdviseOnWindows(cluster, slot, survey, advice);
  AdviseOnJob(cluster, slot, survey, advice);
  if (cluster.owned_tasks() + TasksIn(NextRequest(cluster, slot)) > options.task_limit) {
    advice.push_back(absl::StrCat(
        "Wait for tasks to end, or look for a tiny demand: the cluster holds ",
        Count(cluster.owned_tasks(), "task"), " of the ", options.task_limit, " that it may."));
  }
  if (trial != nullptr && explanation.verdict != Verdict::kCanNeverFit)
    trial->Prepare(cluster, slot, order.now(), options, advice);
  if (!explanation.queue_ahead.empty())
    advice.push_back(
        absl::StrCat("Queue ", explanation.queue_ahead, " waits too, and goes first."));
  AdviseOnDevices(cluster, slot, survey, advice);
  AdviseOnServers(survey, explanation,
                  IsBelowMinimum(cluster, slot) &&
                      GatheringOf(cluster, NextRequest(cluster, slot)).rule != nullptr,
                  advice);
  if (const std::string of_queues = cluster.queues().SelectorOf(framework.queue);
      !of_queues.empty() && survey.count(Obstacle::kSelector) > 0)
    advice.push_back(
        absl::StrCat("Its queue may use only the servers that match ", of_queues, "."));
  return advice;
}

}  // namespace fairfill
